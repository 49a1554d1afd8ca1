
// What the reader chooses lives in the URL's fragment, so that a link shows the same thing.

const PHASES = ['before', 'after', 'both'];

/** @type {() => Choice} */
function readFragment() {
  const given = new URLSearchParams(location.hash.slice(1));
  return {
    source: data.sources.find(s => nameOf(s.node) === given.get('from')) ?? data.sources[0],
    failure: failureByKey.get(given.get('fail') ?? data.opening) ?? -1,
    phase: PHASES.find(phase => phase === given.get('show')) ?? 'both',
    layout: data.layouts.find(l => l.name.toLowerCase() === given.get('layout')) ?? data.layouts[0],
  };
}

/** @type {(change: Partial<Choice>, following?: boolean) => void} */
function choose(change, following = false) {
  if ('failure' in change && state.phase === 'before') change.phase = 'both';
  show(change, following);
  const fragment = new URLSearchParams({from: nameOf(state.source.node), fail: data.failures[state.failure]?.key ?? 'none'});
  if (state.phase !== 'both') fragment.set('show', state.phase);
  if (state.layout !== data.layouts[0]) fragment.set('layout', state.layout.name.toLowerCase());
  history.replaceState(null, '', `#${fragment.toString().replaceAll('%3A', ':')}`);
}

/** @type {(change: Partial<Choice>, following: boolean) => void} */
function show(change, following) {
  const old = {...state};
  Object.assign(state, change);
  $('source').value = data.sources.indexOf(state.source);
  drawSwitch($('phases'), ['Before', 'After', 'Both'], PHASES.indexOf(state.phase), i => choose({phase: PHASES[i]}));
  drawSwitch($('layouts'), data.layouts.map(l => l.name), data.layouts.indexOf(state.layout), i => choose({layout: data.layouts[i]}));
  for (const button of [...$('phases').children, $('zoom-repair')]) button.disabled = state.failure < 0;
  if (state.source !== old.source || !$('failures').children.length) drawFailures();
  else markFailure();
  drawDetails();
  if (following || state.layout !== old.layout) follow();
  else drawMap();
}

/** @type {(dark: boolean) => void} */
function setTheme(dark) {
  document.documentElement.classList.toggle('dark', dark);
  $('theme').textContent = dark ? 'Light theme' : 'Dark theme';
}

const darkSystem = matchMedia('(prefers-color-scheme: dark)');
setTheme(darkSystem.matches);
darkSystem.addEventListener('change', () => setTheme(darkSystem.matches));
$('theme').addEventListener('click', () => setTheme(!document.documentElement.classList.contains('dark')));
$('source').addEventListener('change', () => choose({source: data.sources[$('source').value]}));
$('filter').addEventListener('input', drawFailures);
$('harmful').addEventListener('change', drawFailures);
$('failures').addEventListener('keydown', stepFailure);
addEventListener('hashchange', () => show(readFragment(), true));

drawFixedParts();
if (data.arrivals) drawArrivals();
show(readFragment(), true);
follow(); // now that the legend has taken its room
watchCamera();
