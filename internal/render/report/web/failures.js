
// The list of failures.

/** @type {() => void} */
function drawFailures() {
  /** @type {(failure: number, label: string, verdict?: Verdict) => HTMLElement} */
  const option = (failure, label, verdict) => html('div',
    {role: 'option', id: `failure${failure}`, 'data-failure': failure, title: data.failures[failure]?.title, click: () => choose({failure}, true)},
    html('span', {class: 'name'}, label), verdict && html('span', {class: `verdict ${verdict.tone}`}, verdict.text));
  const rows = [option(-1, data.simulated ? 'First packet' : 'Nothing fails')], wanted = $('filter').value.toLowerCase();
  let group = '';
  data.failures.forEach((failure, i) => {
    const verdict = verdictOf(state.source, i);
    if (!`${failure.title} ${failure.label}`.toLowerCase().includes(wanted) || $('harmful').checked && !verdict.harmful) return;
    if (failure.group !== group) rows.push(html('div', {class: 'group', role: 'presentation'}, group = failure.group));
    const link = failure.key.startsWith('link:') && segmentOfLink.get(failure.links[0]);
    rows.push(option(i, link && link.bundle.length > 1 ? `${failure.label} (link ${link.link})` : failure.label, verdict));
  });
  if (rows.length === 1 && data.failures.length) rows.push(html('p', {class: 'soft', role: 'presentation'}, 'No failure matches.'));
  refill($('failures'), rows);
  markFailure();
}

/** @type {() => void} */
function markFailure() {
  const list = $('failures'), chosen = $(`failure${state.failure}`);
  for (const option of list.querySelectorAll('[role=option]')) option.setAttribute('aria-selected', String(option === chosen));
  list.setAttribute('aria-activedescendant', chosen?.id ?? '');
  if (chosen) list.scrollTop = Math.max(Math.min(list.scrollTop, chosen.offsetTop - 30), chosen.offsetTop + 54 - list.clientHeight);
}

/** @type {(event: KeyboardEvent) => void} */
function stepFailure(event) {
  const options = [...$('failures').querySelectorAll('[role=option]')].map(option => Number(option.dataset.failure));
  const step = {ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity}[event.key];
  if (!step) return;
  event.preventDefault();
  choose({failure: options[Math.max(0, Math.min(options.length - 1, options.indexOf(state.failure) + step))]}, true);
}
