
// Panning and zooming.

const camera = {
  x: 0, y: 0, scale: 1,
  project: ([x, y]) => [x * camera.scale + camera.x, y * camera.scale + camera.y].map(v => Math.round(v * 10) / 10),
};

// Returns the median distance from a vertex to the nearest other.
function spacingOf(layout) {
  const {points} = layout, stride = Math.ceil(points.length / 200);
  layout.spacing ??= points.filter((_, i) => i % stride === 0)
    .map(p => Math.min(1000, ...points.filter(q => q !== p).map(q => Math.hypot(p[0] - q[0], p[1] - q[1]))))
    .sort((a, b) => a - b).find((_, i, all) => i >= (all.length - 1) / 2);
  return Math.max(layout.spacing, .5);
}

let redrawing = false;
function redraw() {
  if (redrawing) return;
  redrawing = true;
  requestAnimationFrame(() => {
    redrawing = false;
    drawMap();
  });
}

function fit(points = state.layout.points) {
  const {clientWidth: width, clientHeight: height} = $('map');
  const [xs, ys] = [0, 1].map(i => points.map(p => p[i]));
  const left = Math.min(...xs), right = Math.max(...xs), top = Math.min(...ys), bottom = Math.max(...ys);
  camera.scale = Math.max(.05, Math.min((width - 130) / (right - left || 1), (height - 76) / (bottom - top || 1), 240 / spacingOf(state.layout)));
  camera.x = width / 2 - camera.scale * (left + right) / 2;
  camera.y = height / 2 - camera.scale * (top + bottom) / 2;
  camera.moved = points !== state.layout.points;
  drawMap();
}

function fitRepair() {
  const failure = data.failures[state.failure], vertices = new Set(failure.nodes);
  for (const {a, b} of brokenBy(failure)) vertices.add(a).add(b);
  for (const node of failure.nodes ?? []) for (const other of neighbours[node]) vertices.add(other);
  for (const [wire, {backups}] of traceOf(state.source, state.failure).wires) {
    if (backups) for (const node of endsOf(wire)) vertices.add(node);
  }
  fit([...vertices].map(vertex => state.layout.points[vertex]));
}

function pan(dx, dy) {
  Object.assign(camera, {x: camera.x + dx, y: camera.y + dy, moved: true});
  redraw();
}

function zoom(factor, x = $('map').clientWidth / 2, y = $('map').clientHeight / 2) {
  factor = Math.max(.05, Math.min(500, camera.scale * factor)) / camera.scale;
  camera.scale *= factor;
  pan((camera.x - x) * (factor - 1), (camera.y - y) * (factor - 1));
}

function watchCamera() {
  const map = $('map');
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
      '+': () => zoom(1.5), '=': () => zoom(1.5), '-': () => zoom(1 / 1.5), '0': () => fit(),
    }[event.key];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  });
  $('zoom-in').addEventListener('click', () => zoom(1.5));
  $('zoom-out').addEventListener('click', () => zoom(1 / 1.5));
  $('zoom-fit').addEventListener('click', () => fit());
  $('zoom-repair').addEventListener('click', fitRepair);
  new ResizeObserver(() => camera.moved ? redraw() : requestAnimationFrame(() => fit())).observe($('stage'));
}
