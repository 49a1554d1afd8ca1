
// The drawing. It is made afresh in the screen's pixels at each change, so that zooming parts things and enlarges none.

const GLYPHS = {
  'lost': 'M0-4.5V1M0 4.4v.1',
  'looped': 'M3.6-1.6A4 4 0 1 0 3.4 2.2M4-5v3.6H.6',
  'doubled': 'M-2.2-4v8M2.2-4v8',
  'stood-in': 'M-4 0l3 3 5-6',
  'cut-off': 'M-4 0h8',
  'dead': 'M-4-4l8 8M4-4l-8 8',
};

// A vertex differs by shape and glyph as well as by colour.
function vertexShape(kind, radius, {square, repairs} = {}) {
  const r = GLYPHS[kind] || kind === 'source' ? Math.max(radius, 7) : radius;
  let body = svg('circle', {class: 'body', r});
  if (kind === 'source') body = svg('path', {class: 'body', d: `M0 ${-1.35 * r}L${1.35 * r} 0 0 ${1.35 * r} ${-1.35 * r} 0z`});
  else if (kind === 'lan') body = svg('rect', {class: 'body', x: -1.8 * r, y: -.6 * r, width: 3.6 * r, height: 1.2 * r, rx: 2});
  else if (square) body = svg('rect', {class: 'body', x: -.85 * r, y: -.85 * r, width: 1.7 * r, height: 1.7 * r, rx: 1.5});
  return [
    repairs && svg('circle', {class: 'ring', r: r * (kind === 'source' ? 1.35 : 1) + 3}),
    body,
    GLYPHS[kind] && svg('path', {class: 'glyph', d: GLYPHS[kind], transform: `scale(${r / 9.5})`}),
  ];
}

const crossShape = () => [svg('circle', {class: 'clearing', r: 8}), svg('path', {class: 'cross', d: 'M-5-5l10 10M5-5l-10 10'})];

function copiesShape(copies) {
  const width = 16 + 7 * String(copies).length;
  return [svg('rect', {x: -width / 2, y: -8.5, width, height: 17, rx: 8.5}), svg('text', {y: 4}, `×${copies}`)];
}

// Returns a segment's curve, moved sideways by shift. Parallel links bow apart.
function curveOf(segment, points, shift = 0) {
  const [ax, ay] = points[segment.a], [bx, by] = points[segment.b];
  const length = Math.hypot(bx - ax, by - ay) || 1, nx = (ay - by) / length, ny = (bx - ax) / length;
  const rank = segment.bundle.indexOf(segment) - (segment.bundle.length - 1) / 2;
  const bow = rank * Math.min(44, 10 + length / 4) * (segment.a < segment.b ? 1 : -1);
  const p = [[ax, ay], [(ax + bx) / 2 + nx * bow, (ay + by) / 2 + ny * bow], [bx, by]].map(([x, y]) => [x + nx * shift, y + ny * shift]);
  return {
    length,
    d: `M${p[0]}Q${p[1]} ${p[2]}`,
    angle: Math.atan2(by - ay, bx - ax) * 180 / Math.PI,
    at: t => [0, 1].map(i => (1 - t) ** 2 * p[0][i] + 2 * t * (1 - t) * p[1][i] + t * t * p[2][i]),
  };
}

// Returns each segment's lanes: one for each direction and kind of copy.
function lanesOf(trace, former) {
  const lanes = new Map();
  const add = (wire, kind, copies) => {
    for (const [segment, forward] of courseOf(wire)) {
      if (!lanes.has(segment)) lanes.set(segment, []);
      const all = lanes.get(segment);
      if (kind === 'former' && all.some(lane => lane.kind !== 'former')) continue;
      let lane = all.find(lane => lane.kind === kind && lane.forward === forward);
      if (!lane) all.push(lane = {kind, forward, copies: 0, wires: []});
      lane.copies = Math.max(lane.copies, copies);
      lane.wires.push(wire);
    }
  };
  for (const [wire, {copies, backups}] of trace.wires) {
    if (copies > backups) add(wire, 'tree', backups ? 0 : copies);
    if (backups) add(wire, 'backup', copies);
  }
  for (const wire of former?.wires.keys() ?? []) add(wire, 'former', 0);
  return lanes;
}

// Returns the attributes that make a part of the drawing pick its failure.
function picker(part, classes) {
  if (!failureOf.has(part)) return {class: classes};
  return {class: `${classes} pick`, click: event => {
    const source = event.shiftKey && data.sources.find(s => s.node === part);
    if (source) choose({source});
    else choose({failure: failureOf.get(part) === state.failure ? -1 : failureOf.get(part)});
  }};
}

function drawSegment(segment, lanes, scene, layers) {
  const {points, radius, broken, failure, dead} = scene, curve = curveOf(segment, points);
  const down = broken.has(segment) || dead.has(segment.a) || dead.has(segment.b);
  layers.wires.push(svg('g', {...picker(segment, 'segment'), 'data-link': segment.link},
    svg('title', {}, segment.title, segment.unprotected && '; some paths across it have no backup'),
    svg('path', {class: 'reach', d: curve.d}),
    !failure && segment.unprotected && svg('path', {class: 'exposed', d: curve.d}),
    svg('path', {class: down ? 'broken' : 'wire', d: curve.d, visibility: lanes.some(lane => lane.kind !== 'former') ? 'hidden' : undefined})));
  if (broken.has(segment)) layers.marks.push(svg('g', {transform: `translate(${curve.at(.5)})`}, crossShape()));

  lanes.forEach((lane, i) => {
    if (down && lane.kind === 'former') return;
    const c = curveOf(segment, points, (i - (lanes.length - 1) / 2) * (scene.flow + 2.5));
    const along = t => c.at(lane.forward ? t : 1 - t);
    layers.flows.push(svg('path', {class: `flow ${lane.kind}`, d: c.d, 'data-wires': lane.wires.join(' '), 'data-copies': lane.copies}));
    if (lane.kind !== 'former' && c.length > 2 * radius + 16) {
      const tip = along(Math.max(.6, 1 - (radius + 16 + 11 * i) / c.length)), size = scene.flow / 3;
      layers.flows.push(svg('polygon', {class: `arrow ${lane.kind}`, points: '6,0 -6,5.5 -6,-5.5',
        transform: `translate(${tip}) rotate(${c.angle + (lane.forward ? 0 : 180)}) scale(${size})`}));
    }
    // On a short link the badge would hide the link and both its ends. The details list it all the same.
    if (lane.copies > 1 && c.length > 2 * radius + 14) {
      const [x, y] = along(lanes.some(other => other !== lane && other.copies > 1) ? .36 : .5);
      layers.marks.push(svg('g', {class: 'copies', transform: `translate(${x} ${y})`}, copiesShape(lane.copies)));
      scene.taken.push([x - 13, y - 9, x + 13, y + 9]);
    }
  });
}

function drawVertex(vertex, scene, layers) {
  const node = data.nodes[vertex], receipt = scene.trace.receipts.get(vertex);
  let kind = node ? receipt?.result ?? '' : 'lan';
  if (vertex === state.source.node && !GLYPHS[kind]) kind = 'source';
  if (scene.dead.has(vertex) && kind !== 'stood-in') kind = 'dead';
  const repairs = scene.trace.repairs.some(repair => repair.at === vertex);
  const name = node?.name ?? data.lans[vertex - data.nodes.length].name;
  const role = !node ? 'LAN' : node.noBIER ? 'no BIER' : node.id ? `BFR-id ${node.id}` : 'transit';
  const notable = Boolean(GLYPHS[kind]) || kind === 'source' || repairs;
  layers[notable ? 'marks' : 'nodes'].push(svg('g',
    {...picker(vertex, `node ${kind}`), 'data-node': vertex, 'data-result': receipt?.result, transform: `translate(${scene.points[vertex]})`},
    svg('title', {}, `${name} (${role})`, RESULT_WORDS[kind] && `: ${RESULT_WORDS[kind].toLowerCase()}`),
    vertexShape(kind, scene.radius, {square: node?.noBIER, repairs})));
  const strong = notable && kind !== 'cut-off';
  return {vertex, name, strong, room: (notable ? Math.max(scene.radius, 7) * 1.35 : scene.radius) + (repairs ? 3 : 0) + (node ? 0 : scene.radius)};
}

function drawMap() {
  const failure = state.phase === 'before' ? undefined : data.failures[state.failure];
  const trace = traceOf(state.source, failure ? state.failure : -1);
  const lanes = lanesOf(trace, failure && state.phase === 'both' ? traceOf(state.source, -1) : null);
  const points = state.layout.points.map(camera.project);
  const radius = Math.max(3, Math.min(11, camera.scale * spacingOf(state.layout) / 4));
  const scene = {
    trace, failure, points, radius, flow: Math.max(1.8, Math.min(3, radius / 2.2)),
    broken: brokenBy(failure), dead: new Set(failure?.nodes), taken: [],
  };
  const layers = {wires: [], flows: [], nodes: [], marks: []};
  for (const segment of segments) drawSegment(segment, lanes.get(segment) ?? [], scene, layers);
  const vertices = points.map((_, vertex) => drawVertex(vertex, scene, layers));
  $('map').style.setProperty('--flow', scene.flow);
  refill($('map'), layers.wires, layers.flows, layers.nodes, drawLabels(vertices, scene), layers.marks);
  drawLegend();
}

// The legend has only what the drawing does.
function drawLegend() {
  const line = classes => svg('path', {class: classes, d: 'M-11 0h22'});
  const node = (kind, options) => svg('g', {class: `node ${kind}`}, vertexShape(kind, options?.repairs ? 4 : 6, options));
  const entries = [
    ['.node.source', 'Source', node('source')],
    ['.node.delivered', 'Receives once', node('delivered')],
    ['.flow.tree', 'Tree', line('flow')],
    ['.flow.backup', 'Backup path', line('flow backup')],
    ['.flow.former', 'Tree before', line('flow former')],
    ['.copies', 'Copies on a link', svg('g', {class: 'copies'}, copiesShape(2))],
    ['.ring', 'Repairs', node('', {repairs: true})],
    ['.cross', 'Down', crossShape()],
    ['.exposed', 'Unprotected', [line('exposed'), line('wire')]],
    ...Object.keys(GLYPHS).map(kind => [`.node.${kind}`, RESULT_WORDS[kind], node(kind)]),
    ['.node.lan', 'LAN', node('lan')],
    ['.node:not(.lan) rect', 'No BIER', node('', {square: true})],
  ];
  refill($('legend'), entries.filter(([selector]) => $('map').querySelector(selector)).map(([, words, shape]) =>
    html('li', {}, svg('svg', {width: 26, height: 20, viewBox: '-13 -10 26 20', 'aria-hidden': true}, shape), words)));
}
