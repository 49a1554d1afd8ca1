
// What is drawn, in words.

/** @type {(nodes: number[], more?: number) => string} */
function listNames(nodes, more = 0) {
  const named = nodes.slice(0, 40);
  more += nodes.length - named.length;
  return named.map(nameOf).join(', ') + (more ? ` and ${more} more` : '');
}

// Receivers with the same trouble share an item.
/** @type {(trace: Trace, result: string) => Child[]} */
function troubleItems(trace, result) {
  const groups = new Map();
  for (const [node, receipt] of trace.receipts) {
    if (receipt.result !== result) continue;
    let why = receipt.cause && (receipt.at === node ? receipt.cause : `at ${nameOf(receipt.at)}, ${receipt.cause}`);
    if (result === 'stood-in') why = `${nameOf(receipt.at)} delivers instead`;
    if (result === 'cut-off') why = 'no path is left, so no backup can exist' + (why && `; ${why}`);
    if (!groups.has(why)) groups.set(why, []);
    groups.get(why).push(node);
  }
  return [...groups].map(([why, nodes]) =>
    html('li', {'data-result': result}, listNames(nodes), why && html('p', {class: 'soft'}, why[0].toUpperCase() + why.slice(1))));
}

/** @type {(wire: number) => string} */
function wireWords(wire) {
  const {lan} = data.links[wire >> 1], words = endsOf(wire).map(nameOf).join(' → ');
  if (lan >= 0) return `${words} across ${data.lans[lan].name}`;
  return segmentOfLink.get(wire >> 1).bundle.length > 1 ? `${words} (link ${wire >> 1})` : words;
}

// Returns the attributes with which an item lights up its wires in the drawing, under the pointer or the focus.
/** @type {(wires: number[]) => Attributes} */
function lighting(wires) {
  const on = () => lightWires(wires), off = () => lightWires([]);
  return {tabindex: 0, pointerenter: on, focus: on, pointerleave: off, blur: off};
}

/** @type {() => void} */
function drawDetails() {
  const {source} = state, failure = data.failures[state.failure], trace = traceOf(source, state.failure);
  /** @type {(title: string, items: Child[]) => Child} */
  const section = (title, items) => items.length > 0 && [html('h3', {}, title), html('ul', {}, items)];
  const results = [...trace.receipts.values()].map(receipt => receipt.result);
  const served = results.filter(result => result === 'delivered' || result === 'stood-in').length;
  const living = results.filter(result => result !== 'dead').length;
  const crowded = [...trace.wires].filter(([, {copies}]) => copies > 1).sort((a, b) => b[1].copies - a[1].copies);
  const redundant = crowded.reduce((sum, [, {copies}]) => sum + copies - 1, 0);
  const sent = !failure || source.after[state.failure];

  refill($('details'),
    html('h2', {}, failure?.title ?? (data.simulated ? 'The first packet' : 'Nothing fails')),
    failure?.subtitle && html('p', {class: 'soft'}, failure.subtitle),
    !sent && html('p', {class: 'soft'}, 'The source itself is dead, so nothing is sent.'),
    sent && html('p', {class: `verdict ${served === living ? 'good' : 'bad'}`},
      `${served === living ? '✓' : '✗'} ${served} of ${living} get one copy`),
    sent && html('p', {class: 'soft'}, `From ${nameOf(source.node)} to ${plural(living, 'receiver')}, across ${plural(new Set([...trace.wires.keys()].map(wire => wire >> 1)).size, 'link')}, `
      + `with ${redundant || 'no'} redundant ${redundant === 1 ? 'copy' : 'copies'}.`),
    Object.entries(RESULT_WORDS).map(([result, title]) => section(title, troubleItems(trace, result))),
    section('Backup paths', trace.repairs.map(repair => html('li', lighting(repair.w),
      [repair.at, ...repair.w.map(wire => endsOf(wire)[1])].map(nameOf).join(' → '),
      repair.for && html('p', {class: 'soft'}, `For ${listNames(repair.for, repair.more)}`)))),
    section('Links with redundant copies', crowded.map(([wire, {copies}]) =>
      html('li', {...lighting([wire]), class: 'pair'}, html('span', {}, wireWords(wire)), html('b', {class: 'backup'}, `×${copies}`)))),
    source.tree && section('BIER-TE bits', [html('li', {class: 'soft'}, source.tree.join(', '))]),
    !failure && !data.simulated && section('How to use this', [
      'Click a link or a node to fail it, or pick one from the list.', 'Shift-click a node to send from it, if it is among the sources.',
      'Drag to pan, and scroll to zoom. More names appear as you zoom in.',
    ].map(hint => html('li', {class: 'soft'}, hint))));
}
