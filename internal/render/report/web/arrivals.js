
// Each receiver's arrivals in a simulation.

// For each mark of a strip: its class, and its top and bottom about the row's middle. The heights differ, for those who see no colour.
/** @type {Record<string, [string, number, number]>} */
const TICKS = {'|': ['tick', -6, 6], 'b': ['tick backup', 0, 6], 'd': ['tick twice', -11, 11]};
const ROW = 26;

/** @type {(ns: number, step: number) => string} */
function timeWords(ns, step) {
  const [unit, size] = step >= 1e9 ? ['s', 1e9] : step >= 1e6 ? ['ms', 1e6] : step >= 1e3 ? ['µs', 1e3] : ['ns', 1];
  return ns ? `${Number((ns / size).toFixed(3))} ${unit}`.replace('-', '−') : '0';
}

/** @type {(strip: string, x: (time: number) => number, from: number, to: number) => Child} */
function drawStrip(strip, x, from, to) {
  const width = (x(to) - x(from)) / strip.length;
  return Object.entries(TICKS).map(([mark, [classes, top, bottom]]) => {
    const d = [...strip].map((m, i) => m === mark ? `M${(x(from) + (i + .5) * width).toFixed(1)} ${top}V${bottom}` : '').join('');
    return d && svg('path', {class: classes, d, 'stroke-width': Math.max(1.6, width)});
  });
}

/** @type {(window: TimeWindow, axis: Element, rows: Element) => void} */
function drawTimelines({from, to, strips}, axis, rows) {
  const {receivers, failed, commit} = data.arrivals, width = rows.clientWidth, height = ROW * receivers.length + 6;
  const left = 28 + Math.max(50, ...receivers.map(r => widthOf(shorten(nameOf(r.node), 22)))), right = Math.max(left + 60, width - 290);
  /** @type {(time: number) => number} */
  const x = time => left + (Math.max(from, Math.min(to, time)) - from) / (to - from) * (right - left);
  const rough = (to - from) / Math.max(2, (right - left) / 90), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(n => n * power >= rough);
  const times = [];
  for (let n = Math.ceil(from / step); n * step <= to; n++) times.push(n * step);
  /** @type {[number, string, string][]} */
  const events = [];
  if (failed) events.push([0, 'failure', 'end']);
  if (commit && commit <= to) events.push([commit, 'reconvergence', 'start']);
  /** @type {(texts: (string | number)[], attributes: Attributes) => Child} */
  const numbers = (texts, attributes) => texts.map((text, i) =>
    svg('text', {...attributes, x: width - [244, 164, 14][i], 'text-anchor': 'end'}, String(text)));

  refill(axis, svg('svg', {width, height: 34, 'aria-hidden': true},
    times.map(time => svg('text', {class: 'soft', x: x(time), y: 29, 'text-anchor': 'middle'}, timeWords(time, step))),
    events.map(([time, words, anchor]) => svg('text', {x: x(time), y: 13, 'text-anchor': events.length > 1 ? anchor : 'middle'}, words)),
    svg('text', {class: 'soft', x: 14, y: 29}, 'Receiver'), numbers(['Lost', 'Duplicates', 'Outage'], {class: 'soft', y: 29})));
  refill(rows, svg('svg', {width, height, role: 'list'},
    times.map(time => svg('path', {class: 'grid', d: `M${x(time)} 0V${height}`})),
    receivers.map((r, i) => svg('g', {
      class: 'timeline', 'data-node': r.node, role: 'listitem', transform: `translate(0 ${ROW * (i + .5) + 2})`,
      'aria-label': `${nameOf(r.node)}: ${r.lost} lost, ${plural(r.duplicates, 'duplicate')}, outage ${r.outage}`,
    },
    svg('text', {x: 14, y: 4}, shorten(nameOf(r.node), 22)),
    (r.gaps ?? []).map(([start, end]) => svg('rect', {class: 'gap', x: x(start), y: -9, width: x(end) - x(start), height: 18})),
    drawStrip(strips[i], x, from, to), numbers([r.lost, r.duplicates, r.outage], {y: 4}))),
    events.map(([time]) => svg('path', {class: 'event', d: `M${x(time)} 0V${height}`}))));
}

/** @type {() => void} */
function drawArrivals() {
  const {windows} = data.arrivals, buttons = html('div', {class: 'switch', role: 'group', 'aria-label': 'Time shown'});
  const axis = html('div'), rows = html('div', {class: 'scroll', tabindex: 0, role: 'region', 'aria-label': 'Arrivals'});
  /** @type {(words: string, shape: Child) => Child} */
  const entry = (words, shape) => html('li', {}, svg('svg', {width: 16, height: 22, viewBox: '-8 -11 16 22', 'aria-hidden': true}, shape), words);
  /** @type {(mark: [string, number, number]) => Child} */
  const tick = ([classes, top, bottom]) => svg('path', {class: classes, d: `M0 ${top}V${bottom}`, 'stroke-width': 2});
  $('arrivals').hidden = false;
  refill($('arrivals'),
    html('div', {class: 'toolbar'}, html('h2', {}, 'Arrivals'), html('span', {class: 'tag'}, 'Simulated time'), buttons), axis, rows,
    html('ul', {class: 'key'}, entry('Arrival', tick(TICKS['|'])), entry('At the backup egress', tick(TICKS.b)), entry('Duplicate', tick(TICKS.d)),
      entry('Longest gap; the outage is that less the sending interval', svg('rect', {class: 'gap', x: -7, y: -7, width: 14, height: 14}))));
  let shown = 0;
  /** @type {(i: number) => void} */
  const show = i => {
    drawSwitch(buttons, windows.map(w => w.name), shown = i, show);
    drawTimelines(windows[i], axis, rows);
  };
  show(0);
  show(0); // the rows may have brought a scroll bar, which narrows them
  addEventListener('resize', () => show(shown));
}
