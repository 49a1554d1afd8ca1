
// Panning and zooming.

const camera = {
  x: 0, y: 0, scale: 1,
  moved: false, // from showing the whole network
  /** @type {(point: Point) => Point} */
  project: ([x, y]) => [x * camera.scale + camera.x, y * camera.scale + camera.y].map(v => Math.round(v * 10) / 10),
};

// Returns the median distance from a vertex to the nearest other.
/** @type {(layout: Layout) => number} */
function spacingOf(layout) {
  const {points} = layout, stride = Math.ceil(points.length / 200);
  layout.spacing ??= points.filter((_, i) => i % stride === 0)
    .map(p => Math.min(1000, ...points.filter(q => q !== p).map(q => Math.hypot(p[0] - q[0], p[1] - q[1]))))
    .sort((a, b) => a - b).find((_, i, all) => i >= (all.length - 1) / 2);
  return Math.max(layout.spacing, .5);
}

let redrawing = false;
/** @type {() => void} */
function redraw() {
  if (redrawing) return;
  redrawing = true;
  requestAnimationFrame(() => {
    redrawing = false;
    drawMap();
  });
}

// Returns the camera that shows some points, with neighbours no more than about so many pixels apart.
/** @type {(points: Point[], spacing: number) => {x: number, y: number, scale: number}} */
function framing(points, spacing) {
  const {clientWidth: width, clientHeight: height} = $('map');
  const [xs, ys] = [0, 1].map(i => points.map(p => p[i]));
  const left = Math.min(...xs), right = Math.max(...xs), top = Math.min(...ys), bottom = Math.max(...ys);
  const scale = Math.max(.05, Math.min((width - Math.min(180, width / 4)) / (right - left || 1), (height - 76) / (bottom - top || 1), spacing / spacingOf(state.layout)));
  return {scale, x: width / 2 - scale * (left + right) / 2, y: height / 2 - scale * (top + bottom) / 2};
}

/** @type {() => void} */
function fit() {
  Object.assign(camera, framing(state.layout.points, 240), {moved: false});
  drawMap();
}

// Where the whole network is too fine to show a repair, the camera goes to each failure that is picked.
/** @type {() => void} */
function follow() {
  const crowded = framing(state.layout.points, 240).scale * spacingOf(state.layout) < 24;
  if (crowded && state.failure >= 0) fitRepair();
  else fit();
}

/** @type {() => void} */
function fitRepair() {
  const failure = data.failures[state.failure], vertices = new Set(failure.nodes);
  for (const {a, b} of brokenBy(failure)) vertices.add(a).add(b);
  for (const node of failure.nodes ?? []) for (const other of neighbours[node]) vertices.add(other);
  for (const [wire, {backups}] of traceOf(state.source, state.failure).wires) {
    if (backups) for (const node of endsOf(wire)) vertices.add(node);
  }
  for (const [node, {result}] of traceOf(state.source, state.failure).receipts) if (result !== 'delivered') vertices.add(node);
  const spacing = Math.max(48, 1.5 * framing(state.layout.points, 240).scale * spacingOf(state.layout));
  Object.assign(camera, framing([...vertices].map(vertex => state.layout.points[vertex]), spacing), {moved: true});
  drawMap();
}

/** @type {(dx: number, dy: number) => void} */
function pan(dx, dy) {
  Object.assign(camera, {x: camera.x + dx, y: camera.y + dy, moved: true});
  redraw();
}

/** @type {(factor: number, x?: number, y?: number) => void} */
function zoom(factor, x = $('map').clientWidth / 2, y = $('map').clientHeight / 2) {
  factor = Math.max(.05, Math.min(500, camera.scale * factor)) / camera.scale;
  camera.scale *= factor;
  pan((camera.x - x) * (factor - 1), (camera.y - y) * (factor - 1));
}

/** @type {() => void} */
function watchCamera() {
  /** @type {SVGElement} */
  const map = $('map');
  /** @type {{x: number, y: number, dragging?: boolean} | null} */
  let grip = null;
  map.addEventListener('pointerdown', event => { grip = event.button === 0 ? {x: event.clientX, y: event.clientY} : null; });
  map.addEventListener('pointermove', event => {
    if (!grip || !event.buttons) return;
    const dx = event.clientX - grip.x, dy = event.clientY - grip.y;
    if (!grip.dragging && Math.hypot(dx, dy) < 4) return;
    // Capturing also keeps the end of a drag from being a click on a link.
    map.setPointerCapture(event.pointerId);
    grip = {x: event.clientX, y: event.clientY, dragging: true};
    pan(dx, dy);
  });
  map.addEventListener('pointerup', () => { grip = null; });
  map.addEventListener('wheel', event => {
    event.preventDefault();
    const box = map.getBoundingClientRect();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? .05 : .002)), event.clientX - box.left, event.clientY - box.top);
  }, {passive: false});
  map.addEventListener('keydown', event => {
    const act = {
      'ArrowLeft': () => pan(60, 0), 'ArrowRight': () => pan(-60, 0), 'ArrowUp': () => pan(0, 60), 'ArrowDown': () => pan(0, -60),
      '+': () => zoom(1.5), '=': () => zoom(1.5), '-': () => zoom(1 / 1.5), '0': fit,
    }[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  });
  $('zoom-in').addEventListener('click', () => zoom(1.5));
  $('zoom-out').addEventListener('click', () => zoom(1 / 1.5));
  $('zoom-fit').addEventListener('click', fit);
  $('zoom-repair').addEventListener('click', fitRepair);
  new ResizeObserver(() => camera.moved ? redraw() : requestAnimationFrame(fit)).observe($('stage'));
}
