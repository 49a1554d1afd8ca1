// The data, and what has been chosen of it. Nothing here forwards: a view only lists what Go found.

const $ = id => document.getElementById(id);
const data = JSON.parse($('data').textContent);

// In the order of verify.Result.
const RESULTS = ['', 'delivered', 'stood-in', 'doubled', 'lost', 'looped', 'cut-off', 'dead'];

const state = {source: data.sources[0], failure: -1, phase: 'both', layout: data.layouts[0]};

// Children that are strings become text, so no name is ever read as markup.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined) continue;
    if (typeof value === 'function') element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
function refill(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

const nameOf = node => data.nodes[node].name;
const plural = (n, thing) => `${n} ${thing}${n === 1 ? '' : 's'}`;
const shorten = (text, most) => [...text].length > most ? [...text].slice(0, most - 1).join('') + '…' : text;

function endsOf(wire) {
  const [a, b] = data.links[wire >> 1].ends;
  return wire & 1 ? [b, a] : [a, b];
}

// Each view overwrites those before it.
function merge(...views) {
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

function traceOf(source, failure) {
  if (failure < 0) return merge(source.before);
  return source.after[failure] ? merge(source.before, source.after[failure]) : merge();
}

// What a failure does to the source's packet, in a word or two.
function verdictOf(source, failure) {
  const view = source.after[failure];
  if (!view) return {text: 'source', tone: 'soft'};
  const count = (...results) => (view.r ?? []).filter(r => results.includes(RESULTS[r[1]])).length;
  if (count('lost', 'looped')) return {text: `${count('lost', 'looped')} lost`, tone: 'bad', harmful: true};
  if (count('doubled')) return {text: `${count('doubled')} twice`, tone: 'twice', harmful: true};
  if (count('cut-off')) return {text: `${count('cut-off')} cut off`, tone: 'backup', harmful: true};
  if (view.p || count('stood-in') || (view.w ?? []).some(w => w[2])) return {text: 'repaired', tone: 'good'};
  return {text: count('dead') ? 'leaf' : 'no effect', tone: 'soft'};
}

// A segment is a line of the drawing: a point-to-point link, or a member's attachment to a LAN.
const segments = [];
const segmentOfLink = new Map();
const attachments = data.lans.map(() => new Map());
const hubOf = lan => data.nodes.length + lan;
{
  const bundles = new Map();
  data.links.forEach(({ends: [a, b], costs, lan, unprotected}, link) => {
    if (lan >= 0) return;
    const cost = costs[0] === costs[1] ? costs[0] : costs.join(' / ');
    const segment = {a, b, link, unprotected, title: `Link ${link}: ${nameOf(a)} – ${nameOf(b)}, cost ${cost}`};
    const pair = `${Math.min(a, b)} ${Math.max(a, b)}`;
    if (!bundles.has(pair)) bundles.set(pair, []);
    segment.bundle = bundles.get(pair);
    segment.bundle.push(segment);
    segments.push(segment);
    segmentOfLink.set(link, segment);
  });
  data.lans.forEach(({name, members}, lan) => {
    for (const a of members) {
      const segment = {a, b: hubOf(lan), lan, title: `${nameOf(a)} on LAN ${name}`};
      segment.bundle = [segment];
      segments.push(segment);
      attachments[lan].set(a, segment);
    }
  });
  for (const {ends, lan, unprotected} of data.links) {
    if (lan >= 0 && unprotected) for (const node of ends) attachments[lan].get(node).unprotected = true;
  }
}

// Returns the segments that a wire runs along, each with whether that is from its end a.
function courseOf(wire) {
  const {lan} = data.links[wire >> 1], [from, to] = endsOf(wire);
  if (lan < 0) return [[segmentOfLink.get(wire >> 1), !(wire & 1)]];
  return [[attachments[lan].get(from), true], [attachments[lan].get(to), false]];
}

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

// The failure that a click on a segment or a vertex picks.
const failureOf = new Map();
data.failures.forEach((failure, i) => {
  const [kind] = failure.key.split(':'), [lan, member] = failure.detached?.[0] ?? [];
  if (kind === 'link') failureOf.set(segmentOfLink.get(failure.links[0]), i);
  if (kind === 'node') failureOf.set(failure.nodes[0], i);
  if (kind === 'port') failureOf.set(attachments[lan].get(member), i);
  if (kind === 'lan') failureOf.set(hubOf(lan), i);
});
