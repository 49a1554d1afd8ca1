
// Names go where they hide nothing. Those that find no room appear as the reader zooms in.

const ruler = document.createElement('canvas').getContext('2d');
const widths = new Map();

function widthOf(text) {
  if (!widths.has(text)) {
    ruler.font = `700 12px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(text, ruler.measureText(text).width);
  }
  return widths.get(text);
}

const neighbours = data.layouts[0].points.map(() => []);
for (const {a, b} of segments) {
  neighbours[a].push(b);
  neighbours[b].push(a);
}

// Returns the eight directions, those furthest from the vertex's links first.
function freeSides(vertex, points) {
  const [x, y] = points[vertex];
  const angles = neighbours[vertex].map(other => Math.atan2(points[other][1] - y, points[other][0] - x));
  const crowding = ([dx, dy]) => Math.max(-1, ...angles.map(angle => Math.cos(angle - Math.atan2(dy, dx)))) + (dx && dy ? .12 : 0);
  return [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]].sort((a, b) => crowding(a) - crowding(b));
}

function drawLabels(vertices, {points, taken}) {
  const {clientWidth: width, clientHeight: height} = $('map');
  const visible = vertices.filter(({vertex}) => {
    const [x, y] = points[vertex];
    return x > 0 && y > 0 && x < width && y < height;
  });
  const bodies = visible.map(({vertex, room}) => {
    const [x, y] = points[vertex], r = room * .7;
    return [x - r, y - r, x + r, y + r];
  });
  const clear = (box, others) => !others.some(o => box[0] < o[2] && o[0] < box[2] && box[1] < o[3] && o[1] < box[3]);
  const inside = box => box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height;

  visible.sort((a, b) => b.strong - a.strong || neighbours[b.vertex].length - neighbours[a.vertex].length);
  const most = width * height / 9000;
  const labels = [];
  for (const {vertex, name, strong, room} of visible.slice(0, 400)) {
    if (labels.length > most) break;
    const text = shorten(name, 28), w = widthOf(text) + 4, [x, y] = points[vertex];
    const boxes = freeSides(vertex, points).map(([dx, dy]) => {
      const gap = (room + 2) * (dx && dy ? .75 : 1), cx = x + dx * (gap + w / 2), cy = y + dy * (gap + 8);
      return [cx - w / 2, cy - 8, cx + w / 2, cy + 8];
    }).filter(box => inside(box) && clear(box, taken));
    const box = boxes.find(box => clear(box, bodies)) ?? (strong && boxes[0]);
    if (!box) continue;
    taken.push(box);
    labels.push(svg('text', {class: strong ? 'label strong' : 'label', x: (box[0] + box[2]) / 2, y: box[3] - 4, 'text-anchor': 'middle'}, text));
  }
  return labels;
}
