// Lengths as text, both ways.

import { request } from "./requests.js";

const UNITS = { m: 1e6, mm: 1e3, µm: 1, nm: 1e-3 };

/**
 * The figure and the unit that suit a length.
 * @param {number} length
 * @param {string} unit
 * @returns {[number, string]}
 */
export function inBestUnit(length, unit = "µm") {
  const micrometres = unit === "µm" && Object.entries(UNITS).find(([, size]) => length >= size * (1 - 1e-9));
  const [name, size] = micrometres || [unit, 1];
  return [Number((length / size).toPrecision(9)), name];
}

/**
 * In micrometres. The service reads it, as it does a flag.
 * @param {string} text
 * @returns {Promise<number>}
 */
export const parseLength = async (text) => (await request("page/length", { text })).json();
