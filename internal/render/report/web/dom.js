// Making elements. The scripts of this folder are joined into one module.

/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => void)>} Attributes A function listens to that event. */
/** @typedef {Node | string | false | undefined | any[]} Child What is false, undefined or empty is left out. */

/** @type {(id: string) => any} */
const $ = id => document.getElementById(id);

// Children that are strings become text, so no name is ever read as markup.
/** @type {<E extends Element>(element: E, attributes: Attributes, children: Child[]) => E} */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name, value);
    else if (value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of /** @type {any[]} */ (children).flat(Infinity)) if (child) element.append(child);
  return element;
}

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => HTMLElement} */
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, ...children: Child[]) => SVGElement} */
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** @type {(element: Element, ...children: Child[]) => void} */
function refill(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

// Draws buttons of which one is pressed. They are kept if they exist, so that the focus stays.
/** @type {(element: HTMLElement, labels: string[], pressed: number, press: (i: number) => void) => void} */
function drawSwitch(element, labels, pressed, press) {
  if (!element.children.length) refill(element, labels.map((label, i) => html('button', {type: 'button', click: () => press(i)}, label)));
  [...element.children].forEach((button, i) => button.setAttribute('aria-pressed', String(i === pressed)));
  element.hidden = labels.length < 2;
}

/** @type {(n: number, thing: string) => string} */
const plural = (n, thing) => `${n} ${thing}${n === 1 ? '' : 's'}`;

/** @type {(text: string, most: number) => string} */
const shorten = (text, most) => [...text].length > most ? [...text].slice(0, most - 1).join('') + '…' : text;
