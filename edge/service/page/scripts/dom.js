// Small helpers for the document.

/** @import { Pair } from "./types.js" */
/** @typedef {[name: string, text: string | number, isAlarm?: boolean]} Row */

/**
 * The first element that matches, which must be of this type.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} parent
 */
export function find(selector, type, parent = document) {
  const element = parent.querySelector(selector);
  if (element instanceof type) return element;
  throw new TypeError(`${selector} is not an ${type.name}`);
}

/** @param {string} id */
export const $ = (id) => find(`#${id}`, HTMLElement);
/** @param {string} id */
export const $button = (id) => find(`#${id}`, HTMLButtonElement);
/** @param {string} id */
export const $input = (id) => find(`#${id}`, HTMLInputElement);
/** @param {string} id */
export const $select = (id) => find(`#${id}`, HTMLSelectElement);
/** @param {string} id */
export const $details = (id) => find(`#${id}`, HTMLDetailsElement);

/** @param {Element} button */
export const isPressed = (button) => button.getAttribute("aria-pressed") === "true";
/** @type {(button: Element, pressed: boolean) => void} */
export const setPressed = (button, pressed) => button.setAttribute("aria-pressed", String(pressed));
/** @param {number} share */
export const percent = (share) => `${100 * share}%`;

/**
 * Text that is set again unchanged would lose its selection, and be read out once more.
 * @param {Element} element
 * @param {string | number} text
 */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = String(text);
}

/**
 * Likewise, a list that is open would close.
 * @param {HTMLInputElement | HTMLSelectElement} input
 * @param {string | number} value
 */
export function setValue(input, value) {
  if (input.value !== String(value)) input.value = String(value);
}

/**
 * What the user is typing is left alone.
 * @param {HTMLInputElement} input
 * @param {string | number} value
 */
export function setValueUnlessFocused(input, value) {
  if (input !== document.activeElement) setValue(input, value);
}

/**
 * Shows or hides a control together with its label.
 * @param {Element} control
 * @param {boolean} shown
 */
export function showLabelled(control, shown) {
  control.closest("label, .field, .slider")?.toggleAttribute("hidden", !shown);
}

/**
 * Moves a slider, and says what it stands for in the output beside it.
 * @param {HTMLInputElement} slider
 * @param {number} position
 * @param {string} text
 */
export function setSlider(slider, position, text) {
  setValue(slider, position);
  slider.setAttribute("aria-valuetext", text);
  setText(find("output", HTMLOutputElement, slider.parentElement ?? slider), text);
}

/**
 * @param {HTMLElement} element
 * @param {Pair} point In shares of its parent.
 */
export function place(element, [x, y]) {
  Object.assign(element.style, { left: percent(x), top: percent(y) });
}

/**
 * Where an event is, in shares of an element.
 * @param {Element} element
 * @param {{ clientX: number, clientY: number }} event
 * @returns {Pair}
 */
export function pointIn(element, { clientX, clientY }) {
  const box = element.getBoundingClientRect();
  return [(clientX - box.left) / box.width, (clientY - box.top) / box.height];
}

/**
 * @param {Element} list A <dl>.
 * @param {Row[]} rows
 */
export function fillRows(list, rows) {
  while (list.children.length > 2 * rows.length) list.lastChild?.remove();
  while (list.children.length < 2 * rows.length)
    list.append(document.createElement("dt"), document.createElement("dd"));
  rows.forEach(([name, text, isAlarm = false], row) => {
    setText(list.children[2 * row], name);
    setText(list.children[2 * row + 1], text);
    list.children[2 * row + 1].classList.toggle("alarm", isAlarm);
  });
}

/**
 * @param {HTMLElement} button
 * @param {(pressed: boolean) => void} listener
 */
export function onToggle(button, listener) {
  button.onclick = () => {
    setPressed(button, !isPressed(button));
    listener(isPressed(button));
  };
}

/**
 * Follows a drag that begins on an element, and keeps it from the picture beneath.
 * @param {HTMLElement} element
 * @param {(event: PointerEvent) => (event: PointerEvent) => void} begin Gives the listener for the moves.
 */
export function onDrag(element, begin) {
  element.ondblclick = (event) => event.stopPropagation();
  element.onpointerdown = (event) => {
    event.stopPropagation();
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    element.onpointermove = begin(event);
  };
  element.onlostpointercapture = () => {
    element.onpointermove = null;
  };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {CanvasImageSource} source
 */
export const drawOn = (canvas, source) => canvas.getContext("2d")?.drawImage(source, 0, 0);
