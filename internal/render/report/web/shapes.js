
// The symbols of the drawing, and their legend.

/** @type {Record<string, string>} */
const RESULT_WORDS = {
  'lost': 'Lost', 'looped': 'Looped', 'doubled': 'Duplicated', 'stood-in': 'Served by its backup egress', 'cut-off': 'Cut off', 'dead': 'Dead',
};

/** @type {Record<string, string>} */
const GLYPHS = {
  'lost': 'M0-4.5V1M0 4.4v.1',
  'looped': 'M3.6-1.6A4 4 0 1 0 3.4 2.2M4-5v3.6H.6',
  'doubled': 'M-2.2-4v8M2.2-4v8',
  'stood-in': 'M-4 0l3 3 5-6',
  'cut-off': 'M-4 0h8',
  'dead': 'M-4-4l8 8M4-4l-8 8',
};

// A vertex differs by shape and glyph as well as by colour.
/** @type {(kind: string, radius: number, options?: {square?: boolean, repairs?: boolean}) => Child} */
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

/** @type {() => Child} */
const crossShape = () => [svg('circle', {class: 'clearing', r: 8}), svg('path', {class: 'cross', d: 'M-5-5l10 10M5-5l-10 10'})];

/** @type {(copies: number) => Child} */
function copiesShape(copies) {
  const width = 16 + 7 * String(copies).length;
  return [svg('rect', {x: -width / 2, y: -8.5, width, height: 17, rx: 8.5}), svg('text', {y: 4}, `×${copies}`)];
}

// The legend has only what the drawing does.
/** @type {() => void} */
function drawLegend() {
  /** @type {(classes: string) => Child} */
  const line = classes => svg('path', {class: classes, d: 'M-11 0h22'});
  /** @type {(kind: string, options?: {square?: boolean, repairs?: boolean}) => Child} */
  const node = (kind, options) => svg('g', {class: `node ${kind}`}, vertexShape(kind, options?.repairs ? 4 : 6, options));
  /** @type {any[][]} The selector of what needs the entry, its words, and its shape. */
  const entries = [
    ['.node.source', 'Source', node('source')],
    ['.node.delivered', 'Receives once', node('delivered')],
    ['.flow.tree', 'Tree', line('flow')],
    ['.flow.backup', 'Backup path', line('flow backup')],
    ['.flow.former', 'Tree before the failure', line('flow former')],
    ['.copies', 'Redundant copies', svg('g', {class: 'copies'}, copiesShape(2))],
    ['.ring', 'Repairing router', node('', {repairs: true})],
    ['.cross', 'Down', crossShape()],
    ['.exposed', 'Unprotected', [line('exposed'), line('wire')]],
    ...Object.keys(GLYPHS).map(kind => [`.node.${kind}`, RESULT_WORDS[kind], node(kind)]),
    ['.node.lan', 'LAN', node('lan')],
    ['.node:not(.lan) rect', 'No BIER', node('', {square: true})],
  ];
  refill($('legend'), entries.filter(([selector]) => $('map').querySelector(selector)).map(([, words, shape]) =>
    html('li', {}, svg('svg', {width: 26, height: 20, viewBox: '-13 -10 26 20', 'aria-hidden': true}, shape), words)));
}
