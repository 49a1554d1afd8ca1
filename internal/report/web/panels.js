
// The lists and tables round the drawing.

const RESULT_WORDS = {
  'lost': 'Lost', 'looped': 'Looped', 'doubled': 'Duplicated', 'stood-in': 'By its backup egress', 'cut-off': 'Cut off', 'dead': 'Dead',
};

// Draws buttons of which one is pressed. They are kept if they exist, so that the focus stays.
function drawSwitch(element, labels, pressed, press) {
  if (!element.children.length) refill(element, labels.map((label, i) => html('button', {type: 'button', click: () => press(i)}, label)));
  [...element.children].forEach((button, i) => button.setAttribute('aria-pressed', i === pressed));
  element.hidden = labels.length < 2;
}

function drawFailures() {
  const option = (failure, label, verdict) => html('div',
    {role: 'option', id: `failure${failure}`, 'data-failure': failure, title: data.failures[failure]?.title, click: () => choose({failure})},
    html('span', {class: 'name'}, label), verdict && html('span', {class: `verdict ${verdict.tone}`}, verdict.text));
  const rows = [option(-1, data.simulated ? 'First packet' : 'Nothing fails')], wanted = $('filter').value.toLowerCase();
  let group = '';
  data.failures.forEach((failure, i) => {
    const verdict = verdictOf(state.source, i);
    if (!failure.title.toLowerCase().includes(wanted) || $('harmful').checked && !verdict.harmful) return;
    if (failure.group !== group) rows.push(html('div', {class: 'group', role: 'presentation'}, group = failure.group));
    rows.push(option(i, failure.label, verdict));
  });
  refill($('failures'), rows);
  markFailure();
}

function markFailure() {
  const list = $('failures'), chosen = $(`failure${state.failure}`);
  for (const option of list.querySelectorAll('[role=option]')) option.setAttribute('aria-selected', option === chosen);
  list.setAttribute('aria-activedescendant', chosen?.id ?? '');
  if (chosen) list.scrollTop = Math.max(Math.min(list.scrollTop, chosen.offsetTop - 30), chosen.offsetTop + 54 - list.clientHeight);
}

function stepFailure(event) {
  const options = [...$('failures').querySelectorAll('[role=option]')].map(option => Number(option.dataset.failure));
  const step = {ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity}[event.key];
  if (!step) return;
  event.preventDefault();
  choose({failure: options[Math.max(0, Math.min(options.length - 1, options.indexOf(state.failure) + step))]});
}

function listNames(nodes, more = 0) {
  const named = nodes.slice(0, 12);
  more += nodes.length - named.length;
  return named.map(nameOf).join(', ') + (more ? ` and ${more} more` : '');
}

// Receivers with the same trouble share an item.
function troubleItems(trace, result) {
  const groups = new Map();
  for (const [node, receipt] of trace.receipts) {
    if (receipt.result !== result) continue;
    let why = receipt.cause && (receipt.at === node ? receipt.cause : `at ${nameOf(receipt.at)}, ${receipt.cause}`);
    if (result === 'stood-in') why = `${nameOf(receipt.at)} delivers instead`;
    if (result === 'cut-off' && !why) why = 'no path is left, so no backup can exist';
    if (!groups.has(why)) groups.set(why, []);
    groups.get(why).push(node);
  }
  return [...groups].map(([why, nodes]) =>
    html('li', {}, listNames(nodes), why && html('p', {class: 'soft'}, why[0].toUpperCase() + why.slice(1))));
}

function wireWords(wire) {
  const {lan} = data.links[wire >> 1], words = endsOf(wire).map(nameOf).join(' → ');
  if (lan >= 0) return `${words} across ${data.lans[lan].name}`;
  return segmentOfLink.get(wire >> 1).bundle.length > 1 ? `${words} (link ${wire >> 1})` : words;
}

function drawDetails() {
  const {source} = state, failure = data.failures[state.failure], trace = traceOf(source, state.failure);
  const section = (title, items) => items.length > 0 && [html('h3', {}, title), html('ul', {}, items)];
  const results = [...trace.receipts.values()].map(receipt => receipt.result);
  const served = results.filter(result => result === 'delivered' || result === 'stood-in').length;
  const living = results.filter(result => result !== 'dead').length;
  const crowded = [...trace.wires].filter(([, {copies}]) => copies > 1).sort((a, b) => b[1].copies - a[1].copies);
  const redundant = crowded.reduce((sum, [, {copies}]) => sum + copies - 1, 0);
  const sent = !failure || source.after[state.failure];

  refill($('details'),
    html('h2', {}, failure?.title ?? (data.simulated ? 'The first packet' : 'Nothing fails')),
    !sent && html('p', {class: 'soft'}, 'This is the source, so nothing is sent. Choose another to see the repair.'),
    sent && html('p', {class: `verdict ${served === living ? 'good' : 'bad'}`},
      `${served === living ? '✓' : '✗'} ${served} of ${plural(living, 'receiver')} ${living === 1 ? 'is' : 'are'} served once`),
    sent && html('p', {class: 'soft'}, `From ${nameOf(source.node)}, across ${plural(new Set([...trace.wires.keys()].map(wire => wire >> 1)).size, 'link')}, `
      + `with ${redundant || 'no'} redundant ${redundant === 1 ? 'copy' : 'copies'}.`),
    Object.entries(RESULT_WORDS).map(([result, title]) => section(title, troubleItems(trace, result))),
    section('Backup paths', trace.repairs.map(repair => html('li', {},
      [repair.at, ...repair.w.map(wire => endsOf(wire)[1])].map(nameOf).join(' → '),
      repair.for && html('p', {class: 'soft'}, `For ${listNames(repair.for, repair.more)}`)))),
    section('Links with redundant copies', crowded.map(([wire, {copies}]) =>
      html('li', {class: 'pair'}, html('span', {}, wireWords(wire)), html('b', {class: 'backup'}, `×${copies}`)))),
    source.tree && section('BIER-TE bits', [html('li', {class: 'soft'}, source.tree.join(', '))]),
    !failure && !data.simulated && section('How to use this', [
      'Click a link or a node to fail it, or pick one from the list.', 'Shift-click a node to send from it.',
      'Drag to pan, and scroll to zoom. More names appear as you zoom in.',
    ].map(hint => html('li', {class: 'soft'}, hint))));
}

function drawTable({title, note, cells: [headings, ...rows], keys}) {
  const first = (text, key) => {
    const failure = data.failures.findIndex(f => f.key === key);
    return failure < 0 ? text : html('a', {href: `#${new URLSearchParams({fail: key})}`, click: event => {
      event.preventDefault();
      choose({failure});
      $('stage').scrollIntoView({block: 'nearest'});
    }}, text);
  };
  return html('section', {class: 'card'}, html('h2', {}, title), html('p', {class: 'soft'}, note),
    html('div', {class: 'scroll', tabindex: 0, role: 'region', 'aria-label': title}, html('table', {},
      html('thead', {}, html('tr', {}, headings.map(heading => html('th', {scope: 'col'}, heading)))),
      html('tbody', {}, rows.map((row, i) => html('tr', {}, row.map((text, column) => html('td', {}, column ? text : first(text, keys?.[i])))))))));
}

function drawFixedParts() {
  const size = `${plural(data.nodes.length, 'node')}, ${plural(segmentOfLink.size, 'link')}` + (data.lans.length ? `, ${plural(data.lans.length, 'LAN')}` : '');
  refill($('settings'), html('li', {class: 'kind'}, data.simulated ? 'Simulated RTL' : 'Walk of the tables'),
    [size, ...data.settings].map(setting => html('li', {}, setting)));
  refill($('figures'), data.figures.map(({label, value, note, bad}) => html('div', {class: 'card'},
    html('dt', {}, label), html('dd', {class: bad ? 'value bad' : 'value'}, value), html('dd', {class: 'soft'}, note))));
  refill($('omitted'), (data.omitted ?? []).map(text => html('p', {class: 'notice'}, text)));
  refill($('source'), data.sources.map(({node}, i) => html('option', {value: i}, nameOf(node))));
  refill($('tables'), data.tables.map(drawTable));
  refill($('notes'), data.notes.map(note => html('p', {}, note)));
  if (data.simulated) {
    document.body.classList.add('simulated');
    $('filter').hidden = $('harmful-label').hidden = true;
    $('failures-title').textContent = 'Packet';
  }
}
