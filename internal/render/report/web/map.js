
// The drawing. It is made afresh in the screen's pixels at each change, so that zooming parts things and enlarges none.

// Returns a segment's curve, moved sideways by shift. Parallel links bow apart.
/** @type {(segment: Segment, points: Point[], shift?: number) => Curve} */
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
/** @type {(trace: Trace, former: Trace | null) => Map<Segment, Lane[]>} */
function lanesOf(trace, former) {
  /** @type {Map<Segment, Lane[]>} */
  const lanes = new Map();
  /** @type {(wire: number, kind: string, copies: number) => void} */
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
/** @type {(part: Segment | number, classes: string) => Attributes} */
function picker(part, classes) {
  if (!failureOf.has(part)) return {class: classes};
  return {class: `${classes} pick`, click: event => {
    const source = event.shiftKey && data.sources.find(s => s.node === part);
    if (source) choose({source});
    else choose({failure: failureOf.get(part) === state.failure ? -1 : failureOf.get(part)});
  }};
}

/** @type {(segment: Segment, lanes: Lane[], scene: Scene, layers: Layers) => void} */
function drawSegment(segment, lanes, scene, layers) {
  const {points, radius, broken, failure, dead} = scene, curve = curveOf(segment, points);
  const down = broken.has(segment) || dead.has(segment.a) || dead.has(segment.b);
  layers.wires.push(svg('g', {...picker(segment, 'segment'), 'data-link': segment.link},
    svg('title', {}, segment.title, segment.unprotected && '; some paths across it have no backup'),
    svg('path', {class: 'reach', d: curve.d}),
    !failure && segment.unprotected && svg('path', {class: 'exposed', d: curve.d}),
    svg('path', {class: down ? 'broken' : 'wire', d: curve.d, visibility: lanes.some(lane => lane.kind !== 'former') ? 'hidden' : undefined})));
  if (broken.has(segment)) {
    const [x, y] = curve.at(.5);
    layers.marks.push(svg('g', {transform: `translate(${x} ${y})`}, crossShape()));
    scene.taken.push([x - 8, y - 8, x + 8, y + 8]);
  }

  lanes.forEach((lane, i) => {
    if (down && lane.kind === 'former') return;
    const c = curveOf(segment, points, (i - (lanes.length - 1) / 2) * (scene.flow + 2.5));
    /** @type {(t: number) => Point} */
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
      // Along a chain of short links, one badge speaks for those near it.
      if (scene.badges.some(([bx, by, copies]) => copies === lane.copies && Math.hypot(bx - x, by - y) < 70)) return;
      scene.badges.push([x, y, lane.copies]);
      layers.marks.push(svg('g', {class: 'copies', transform: `translate(${x} ${y})`}, copiesShape(lane.copies)));
      scene.taken.push([x - 13, y - 9, x + 13, y + 9]);
    }
  });
}

/** @type {(vertex: number, scene: Scene, layers: Layers) => Vertex} */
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
    {...picker(vertex, `node ${kind}${scene.dead.has(vertex) ? ' failed' : ''}`), 'data-node': vertex, 'data-result': receipt?.result, transform: `translate(${scene.points[vertex]})`},
    svg('title', {}, `${name} (${role})`, RESULT_WORDS[kind] && `: ${RESULT_WORDS[kind].toLowerCase()}`),
    vertexShape(kind, scene.radius, {square: node?.noBIER, repairs})));
  const strong = notable && kind !== 'cut-off';
  return {vertex, name, strong, room: (notable ? Math.max(scene.radius, 7) * 1.35 : scene.radius) + (repairs ? 3 : 0) + (node ? 0 : scene.radius)};
}

/** @type {(wires: number[]) => void} */
function lightWires(wires) {
  const lit = new Set(wires.map(String));
  for (const path of $('map').querySelectorAll('.flow')) {
    path.classList.toggle('lit', path.dataset.wires.split(' ').some((/** @type {string} */ wire) => lit.has(wire)));
  }
}

/** @type {() => void} */
function drawMap() {
  const failure = state.phase === 'before' ? undefined : data.failures[state.failure];
  const trace = traceOf(state.source, failure ? state.failure : -1);
  const lanes = lanesOf(trace, failure && state.phase === 'both' ? traceOf(state.source, -1) : null);
  const points = state.layout.points.map(camera.project);
  const radius = Math.max(3, Math.min(points.length > 40 ? 8 : 11, camera.scale * spacingOf(state.layout) / 4));
  /** @type {Scene} */
  const scene = {
    trace, failure, points, radius, flow: Math.max(1.8, Math.min(3, radius / 2.2)),
    broken: brokenBy(failure), dead: new Set(failure?.nodes), taken: [], badges: [],
  };
  /** @type {Layers} */
  const layers = {wires: [], flows: [], nodes: [], marks: []};
  for (const segment of segments) drawSegment(segment, lanes.get(segment) ?? [], scene, layers);
  const vertices = points.map((_, vertex) => drawVertex(vertex, scene, layers));
  $('map').style.setProperty('--flow', scene.flow);
  refill($('map'), layers.wires, layers.flows, layers.nodes, drawLabels(vertices, scene), layers.marks);
  drawLegend();
}
