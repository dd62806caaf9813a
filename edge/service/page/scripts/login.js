// Asks for the password when the service no longer takes the one that the browser has.

import { $, $input, setText } from "./dom.js";
import { RefusedError } from "./errors.js";
import { login, request, urlOf } from "./requests.js";

const USER = "edge";
const input = $input("password");

/** @param {string} password */
const basic = (password) => `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(`${USER}:${password}`)))}`;

/**
 * Only this kind of request makes the browser remember a password, for an <img> and for the next visit.
 * @param {string} password
 */
function tellBrowser(password) {
  const reminder = new XMLHttpRequest();
  reminder.open("HEAD", urlOf("./", {}), true, USER, encodeURIComponent(password));
  reminder.send();
}

$("login").onsubmit = async (event) => {
  event.preventDefault();
  const password = input.value;
  try {
    await request("state", {}, { method: "HEAD", headers: { Authorization: basic(password) }, signal: null });
    login.authorization = basic(password);
    tellBrowser(password);
    input.value = "";
    setText($("login-error"), "");
  } catch (error) {
    setText($("login-error"), error instanceof RefusedError ? "That is not the password." : "There is no answer.");
    input.select();
  }
};

new MutationObserver(() => $("login").hidden || input.focus()).observe($("login"), { attributeFilter: ["hidden"] });
