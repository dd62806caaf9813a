// Requests to the service, and what the user is told when one fails.

const $ = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
// Relative, so that the page works under a proxy's prefix; and without the user:password@ that fetch refuses.
const address = (path) => new URL(path, location.origin + location.pathname);
const TIMEOUT_MS = 5000;
let noticeTimer;

async function ask(path, options) {
  const response = await fetch(address(path), { signal: AbortSignal.timeout(TIMEOUT_MS), ...options });
  if (response.ok) return response;
  const text = await response.text();
  throw Object.assign(new Error(text.startsWith("{") ? JSON.parse(text).error : text), { status: response.status });
}

/** Gives the new state. The header proves that this is the service's own page, whatever a proxy has rewritten. */
async function post(path, values) {
  const headers = { "Content-Type": "application/json", "X-Edge-Page": "1" };
  return (await (await ask(path, { method: "POST", headers, body: JSON.stringify(values) })).json()).result;
}

/** Wraps a task so that it never runs twice at once. Calls that come meanwhile make it run once more. */
function oneAtATime(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    while (again) {
      again = false;
      await task().catch(complain);
    }
    running = false;
  };
}

function complain(error) {
  Object.assign($("notice"), { textContent: error.message, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("notice").hidden = true), 5000);
}

async function save(button, path, format) {
  button.disabled = true;
  try {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await (await ask(path, { signal: null })).blob());
    link.download = `edge-${new Date().toISOString().replace(/[-:]|\.\d+/g, "")}.${format}`;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  } catch (error) {
    complain(error);
  }
  button.disabled = false;
}
