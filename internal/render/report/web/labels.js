
// Names go where they hide nothing. Those that find no room appear as the reader zooms in.

const ruler = document.createElement('canvas').getContext('2d');
const widths = new Map();

/** @type {(text: string) => number} */
function widthOf(text) {
  if (!widths.has(text)) {
    ruler.font = `700 12px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(text, ruler.measureText(text).width);
  }
  return widths.get(text);
}

/** @type {number[][]} */
const neighbours = Array.from(data.layouts[0].points, () => Array(0));
for (const {a, b} of segments) {
  neighbours[a].push(b);
  neighbours[b].push(a);
}

// Returns the eight directions, those furthest from the vertex's links first.
/** @type {(vertex: number, points: Point[]) => Point[]} */
function freeSides(vertex, points) {
  const [x, y] = points[vertex];
  const angles = neighbours[vertex].map(other => Math.atan2(points[other][1] - y, points[other][0] - x));
  /** @type {(side: Point) => number} */
  const crowding = ([dx, dy]) => Math.max(-1, ...angles.map(angle => Math.cos(angle - Math.atan2(dy, dx)))) + (dx && dy ? .3 : 0);
  return [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]].sort((a, b) => crowding(a) - crowding(b));
}

/** @type {(a: Point, b: Point, box: Box) => boolean} */
function crosses([ax, ay], [bx, by], [left, top, right, bottom]) {
  if (Math.max(ax, bx) < left || Math.min(ax, bx) > right || Math.max(ay, by) < top || Math.min(ay, by) > bottom) return false;
  const sides = [[left, top], [right, top], [left, bottom], [right, bottom]].map(([x, y]) => (bx - ax) * (y - ay) > (by - ay) * (x - ax));
  return sides.includes(true) && sides.includes(false);
}

/** @type {(vertices: Vertex[], scene: Scene) => Child} */
function drawLabels(vertices, {points, taken}) {
  const {clientWidth: width, clientHeight: height} = $('map');
  const visible = vertices.filter(({vertex}) => {
    const [x, y] = points[vertex];
    return x > 0 && y > 0 && x < width && y < height;
  });
  const bodies = visible.map(({vertex, room}) => {
    const [x, y] = points[vertex], r = room * .6;
    return [x - r, y - r, x + r, y + r];
  });
  /** @type {(box: Box, others: Box[]) => boolean} */
  const clear = (box, others) => !others.some(o => box[0] < o[2] && o[0] < box[2] && box[1] < o[3] && o[1] < box[3]);
  /** @type {(box: Box) => boolean} */
  const inside = box => box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height;

  visible.sort((a, b) => Number(b.strong) - Number(a.strong) || neighbours[b.vertex].length - neighbours[a.vertex].length);
  const most = width * height / 9000;
  const labels = [];
  for (const {vertex, name, strong, room} of visible.slice(0, 400)) {
    if (labels.length > most) break;
    const text = shorten(name, 28), w = widthOf(text) + 4, [x, y] = points[vertex];
    const boxes = freeSides(vertex, points).map(([dx, dy]) => {
      const gap = (room + 2) * (dx && dy ? .6 : 1), cx = x + dx * (gap + w / 2), cy = y + dy * (gap + 8);
      return [cx - w / 2, cy - 8, cx + w / 2, cy + 8];
    }).filter(box => inside(box) && clear(box, taken));
    const roomy = boxes.filter(box => clear(box, bodies));
    const box = roomy.find(box => !segments.some(({a, b}) => crosses(points[a], points[b], box))) ?? roomy[0] ?? (strong && boxes[0]);
    if (!box) continue;
    taken.push(box);
    const [at, anchor] = box[0] > x ? [box[0] + 2, 'start'] : box[2] < x ? [box[2] - 2, 'end'] : [x, 'middle'];
    labels.push(svg('text', {class: strong ? 'label strong' : 'label', x: at, y: box[3] - 4, 'text-anchor': anchor}, text));
  }
  return labels;
}
