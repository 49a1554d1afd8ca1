
// The parts that no choice changes.

/** @type {(table: Table) => Child} */
function drawTable({title, note, cells: [headings, ...rows], keys}) {
  /** @type {(text: string, key?: string) => Child} */
  const first = (text, key) => {
    const failure = failureByKey.get(key) ?? -1;
    return failure < 0 ? text : html('a', {href: `#${new URLSearchParams({fail: key})}`, click: event => {
      event.preventDefault();
      choose({failure}, true);
      $('stage').scrollIntoView({block: 'nearest'});
    }}, text);
  };
  return html('section', {class: 'card'}, html('h2', {}, title), html('p', {class: 'soft'}, note),
    html('div', {class: 'scroll', tabindex: 0, role: 'region', 'aria-label': title}, html('table', {},
      html('thead', {}, html('tr', {}, headings.map(heading => html('th', {scope: 'col'}, heading)))),
      html('tbody', {}, rows.map((row, i) => html('tr', {}, row.map((text, column) => html('td', {}, column ? text : first(text, keys?.[i])))))))));
}

/** @type {() => void} */
function drawFixedParts() {
  const size = `${plural(data.nodes.length, 'node')}, ${plural(segmentOfLink.size, 'link')}` + (data.lans.length ? `, ${plural(data.lans.length, 'LAN')}` : '');
  refill($('settings'), html('li', {class: 'kind'}, data.simulated ? 'Simulated RTL' : 'Walk of the tables'),
    [size, ...data.settings].map(setting => html('li', {}, setting)));
  refill($('figures'), data.figures.map(({label, value, note, bad}) => html('div', {class: 'card'},
    html('dt', {}, label), html('dd', {class: bad ? 'value bad' : 'value'}, value), html('dd', {class: 'soft'}, note))));
  refill($('omitted'), (data.omitted ?? []).map(text => html('p', {class: 'soft'}, text)));
  refill($('source'), data.sources.map(({node}, i) => html('option', {value: i}, nameOf(node))).sort((a, b) =>
    a.textContent.localeCompare(b.textContent, undefined, {numeric: true})));
  refill($('tables'), data.tables.map(drawTable));
  refill($('notes'), data.notes.map(note => html('p', {}, note)));
  if (data.simulated) {
    document.body.classList.add('simulated');
    $('source').disabled = true;
    $('filter').hidden = $('harmful-label').hidden = true;
    $('failures-title').textContent = 'Packet';
  }
}
