
// The data, and what has been chosen of it. Nothing here forwards: a view only lists what Go found.

/** @type {Page} */
const data = JSON.parse($('data').textContent);

// In the order of verify.Result.
const RESULTS = ['', 'delivered', 'stood-in', 'doubled', 'lost', 'looped', 'cut-off', 'dead'];

/** @type {Choice} */
const state = {source: data.sources[0], failure: -1, phase: 'both', layout: data.layouts[0]};

/** @type {(node: number) => string} */
const nameOf = node => data.nodes[node].name;

/** @type {(wire: number) => number[]} */
function endsOf(wire) {
  const [a, b] = data.links[wire >> 1].ends;
  return wire & 1 ? [b, a] : [a, b];
}

// Each view overwrites those before it.
/** @type {(...views: View[]) => Trace} */
function merge(...views) {
  /** @type {Trace} */
  const trace = {wires: new Map(), receipts: new Map(), repairs: []};
  for (const view of views) {
    for (const [wire, copies, backups] of view.w ?? []) {
      if (copies) trace.wires.set(wire, {copies, backups});
      else trace.wires.delete(wire);
    }
    for (const [node, result, at, cause] of view.r ?? []) {
      trace.receipts.set(node, {result: RESULTS[result], at, cause: data.causes[cause]});
    }
    trace.repairs = view.p ?? [];
  }
  return trace;
}

/** @type {(source: Source, failure: number) => Trace} */
function traceOf(source, failure) {
  if (failure < 0) return merge(source.before);
  const view = source.after[failure];
  return view ? merge(source.before, view) : merge();
}

// What a failure does to the source's packet, in a word or two.
/** @type {(source: Source, failure: number) => Verdict} */
function verdictOf(source, failure) {
  const view = source.after[failure];
  if (!view) return {text: 'source', tone: 'soft'};
  /** @type {(...results: string[]) => number} */
  const count = (...results) => (view.r ?? []).filter(r => results.includes(RESULTS[r[1]])).length;
  if (count('lost', 'looped')) return {text: `${count('lost', 'looped')} lost`, tone: 'bad', harmful: true};
  if (count('doubled')) return {text: `${count('doubled')} twice`, tone: 'twice', harmful: true};
  if (count('cut-off')) return {text: `${count('cut-off')} cut off`, tone: 'backup', harmful: true};
  if (data.failures[failure].reconverged) return {text: 'rerouted', tone: 'good'};
  if (view.p || count('stood-in') || (view.w ?? []).some(w => w[2])) return {text: 'repaired', tone: 'good'};
  return {text: count('dead') ? 'only itself' : 'no effect', tone: 'soft'};
}

// A segment is a line of the drawing: a point-to-point link, or a member's attachment to a LAN.
/** @type {Segment[]} */
const segments = [];
/** @type {Map<number, Segment>} */
const segmentOfLink = new Map();
/** @type {Map<number, Segment>[]} */
const attachments = data.lans.map(() => new Map());
/** @type {(lan: number) => number} */
const hubOf = lan => data.nodes.length + lan;
{
  const bundles = new Map();
  data.links.forEach(({ends: [a, b], costs, lan, unprotected}, link) => {
    if (lan >= 0) return;
    const cost = costs[0] === costs[1] ? costs[0] : costs.join(' / ');
    const pair = `${Math.min(a, b)} ${Math.max(a, b)}`;
    if (!bundles.has(pair)) bundles.set(pair, []);
    const segment = {a, b, link, unprotected, bundle: bundles.get(pair), title: `Link ${link}: ${nameOf(a)} – ${nameOf(b)}, cost ${cost}`};
    segment.bundle.push(segment);
    segments.push(segment);
    segmentOfLink.set(link, segment);
  });
  data.lans.forEach(({name, members}, lan) => {
    for (const a of members) {
      /** @type {Segment} */
      const segment = {a, b: hubOf(lan), bundle: [], title: `${nameOf(a)} on LAN ${name}`};
      segment.bundle.push(segment);
      segments.push(segment);
      attachments[lan].set(a, segment);
    }
  });
  for (const {ends, lan, unprotected} of data.links) {
    if (lan >= 0 && unprotected) for (const node of ends) attachments[lan].get(node).unprotected = true;
  }
}

// Returns the segments that a wire runs along, each with whether that is from its end a.
/** @type {(wire: number) => [Segment, boolean][]} */
function courseOf(wire) {
  const {lan} = data.links[wire >> 1], [from, to] = endsOf(wire);
  if (lan < 0) return [[segmentOfLink.get(wire >> 1), !(wire & 1)]];
  return [[attachments[lan].get(from), true], [attachments[lan].get(to), false]];
}

/** @type {(failure?: Failure) => Set<Segment>} */
function brokenBy(failure) {
  const broken = new Set((failure?.links ?? []).map(link => segmentOfLink.get(link)));
  for (const [lan, node] of failure?.detached ?? []) broken.add(attachments[lan].get(node));
  // A shared-risk group names a LAN by its links alone.
  for (const link of failure?.detached ? [] : failure?.links ?? []) {
    const {lan, ends} = data.links[link];
    if (lan >= 0) for (const node of ends) broken.add(attachments[lan].get(node));
  }
  broken.delete(undefined);
  return broken;
}

const failureByKey = new Map(data.failures.map((failure, i) => [failure.key, i]));

// The failure that a click on a segment or a vertex picks.
/** @type {Map<Segment | number, number>} */
const failureOf = new Map();
data.failures.forEach((failure, i) => {
  const [kind] = failure.key.split(':'), [lan, member] = failure.detached?.[0] ?? [];
  if (kind === 'link') failureOf.set(segmentOfLink.get(failure.links[0]), i);
  if (kind === 'node') failureOf.set(failure.nodes[0], i);
  if (kind === 'port') failureOf.set(attachments[lan].get(member), i);
  if (kind === 'lan') failureOf.set(hubOf(lan), i);
});
