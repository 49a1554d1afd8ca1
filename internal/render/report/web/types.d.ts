// The types that the scripts' JSDoc comments name. This file is no part of the page.

// What page.go, view.go, layout.go and arrivals.go write.

interface Page {
  simulated: boolean;
  settings: string[];
  figures: {label: string; value: string; note: string; bad?: boolean}[];
  notes: string[];
  omitted?: string[];
  nodes: {name: string; id?: number; noBIER?: boolean}[];
  links: {ends: number[]; costs: number[]; lan: number; unprotected?: boolean}[];
  lans: {name: string; members: number[]}[];
  layouts: Layout[];
  failures: Failure[];
  opening: string;
  sources: Source[];
  causes: string[];
  tables: Table[];
  arrivals?: Arrivals;
}

interface Layout {name: string; points: Point[]; spacing?: number}
interface Source {node: number; tree?: number[]; before: View; after: (View | null)[]}
interface View {w?: number[][]; r?: number[][]; p?: Repair[]}
interface Repair {at: number; w: number[]; for?: number[]; more?: number}
interface Table {title: string; note: string; cells: string[][]; keys?: string[]}
interface Arrivals {failed: boolean; commit?: number; receivers: Timeline[]; windows: TimeWindow[]}
interface Timeline {node: number; lost: number; duplicates: number; outage: string; gaps?: number[][]}
interface TimeWindow {name: string; from: number; to: number; strips: string[]}

interface Failure {
  key: string;
  group: string;
  label: string;
  title: string;
  subtitle?: string;
  reconverged?: boolean;
  links?: number[];
  nodes?: number[];
  detached?: number[][];
}

// What the scripts make of it.

type Point = number[]; // x, y
type Box = number[]; // left, top, right, bottom

interface Choice {source: Source; failure: number; phase: string; layout: Layout}
interface Verdict {text: string; tone: string; harmful?: boolean}
interface Segment {a: number; b: number; title: string; bundle: Segment[]; link?: number; unprotected?: boolean}
interface Lane {kind: string; forward: boolean; copies: number; wires: number[]}
interface Curve {length: number; d: string; angle: number; at(t: number): Point}
interface Vertex {vertex: number; name: string; strong: boolean; room: number}
interface Layers {wires: Node[]; flows: Node[]; nodes: Node[]; marks: Node[]}

interface Trace {
  wires: Map<number, {copies: number; backups: number}>;
  receipts: Map<number, {result: string; at: number; cause: string}>;
  repairs: Repair[];
}

interface Scene {
  trace: Trace;
  failure?: Failure;
  points: Point[];
  radius: number;
  flow: number;
  broken: Set<Segment>;
  dead: Set<number>;
  taken: Box[];
  badges: number[][]; // x, y, copies
}
