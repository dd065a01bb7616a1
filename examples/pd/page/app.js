// The second-screen application that the TV offers (A/105 13.5.4), and its two-way
// connection (13.5.3), which pd holds because a page cannot open TCP.

import { $, element, webURL } from './dom.js';

/** @typedef {{createPolicy<T>(name: string, rules: T): T}} TrustedTypes */

const service = 'urn:atsc.org:service:atsc2.0urls:1';
const descriptionURL = new URL('/a105/description.xml', location.href);

// A document parsed here is only read. None of its nodes joins the page.
const rules = { createHTML: (/** @type {string} */ text) => text };
const { trustedTypes } = /** @type {{trustedTypes?: TrustedTypes}} */ (window);
const policy = trustedTypes?.createPolicy('xml', rules) ?? rules;

/**
 * @param {URL} url
 * @param {RequestInit} [init]
 */
async function fetchXML(url, init) {
  const response = await fetch(url, { ...init, cache: 'no-cache', signal: AbortSignal.timeout(10_000) });
  if (!response.ok) throw new Error(`${url}: status ${response.status}`);
  return new DOMParser().parseFromString(policy.createHTML(await response.text()), 'application/xml');
}

/** @type {(parent: Element | Document, name: string) => string} */
const textOf = (parent, name) => parent.querySelector(name)?.textContent.trim() ?? '';

async function findControlURL() {
  const entry = [...(await fetchXML(descriptionURL)).querySelectorAll('service')].find((e) => textOf(e, 'serviceType') === service);
  if (!entry) throw new Error('the TV has no AppURL service');
  return new URL(textOf(entry, 'controlURL'), descriptionURL);
}

/**
 * Asks the AppURL service. A page cannot take UPnP's events.
 * @param {URL} controlURL
 */
async function queryApp(controlURL) {
  const result = await fetchXML(controlURL, {
    method: 'POST',
    headers: { 'Content-Type': 'text/xml; charset="utf-8"', SOAPAction: `"${service}#GetAppURL"` },
    body: `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><u:GetAppURL xmlns:u="${service}"/></s:Body></s:Envelope>`,
  });
  return { url: textOf(result, 'AppURL'), name: textOf(result, 'AppName') };
}

/**
 * Runs the application in a frame. Each {bytes} that it posts goes to the TV, and it
 * is posted each {bytes} from the TV, with one character for a byte.
 * @param {URL} url
 * @param {string} name
 * @param {AbortController} running Ends the connection, and is aborted when that ends.
 */
function open(url, name, running) {
  const frame = element('iframe', { title: name });
  frame.sandbox.add('allow-scripts', 'allow-forms');
  if (url.origin !== location.origin) frame.sandbox.add('allow-same-origin'); // It keeps its own origin, never ours.

  const { signal } = running;
  const connection = new EventSource('two-way');
  signal.addEventListener('abort', () => connection.close());
  connection.onerror = () => running.abort();
  connection.onmessage = (event) => frame.contentWindow?.postMessage({ bytes: atob(event.data) }, '*');
  connection.addEventListener('connected', ({ data: id }) => {
    let sent = Promise.resolve(); // One request at a time keeps the order.
    addEventListener('message', (event) => {
      if (event.source !== frame.contentWindow || typeof event.data?.bytes !== 'string') return;
      const body = Uint8Array.from(/** @type {string} */ (event.data.bytes), (c) => c.charCodeAt(0));
      sent = sent.then(async () => {
        const response = await fetch(`two-way/${id}`, { method: 'POST', body, signal }).catch(() => null);
        if (!response?.ok) running.abort();
      });
    }, { signal });
    frame.src = url.href;
    $('app').replaceChildren(frame);
  });
}

/**
 * The URL comes from the broadcast, so the viewer chooses whether to open it.
 * @param {URL} url
 * @param {string} name
 * @param {AbortSignal} withdrawn
 */
function offer(url, name, withdrawn, note = `From ${url.host}`) {
  const onclick = () => {
    button.disabled = true;
    const running = new AbortController();
    withdrawn.addEventListener('abort', () => running.abort(), { signal: running.signal });
    running.signal.addEventListener('abort', () => withdrawn.aborted || offer(url, name, withdrawn, 'There is no connection to the TV’s application.'));
    open(url, name, running);
  };
  const button = element('button', { onclick }, 'Open');
  $('app').replaceChildren(element('div', { className: 'card' }, element('h3', { dir: 'auto' }, name), element('p', { className: 'quiet' }, note), button));
}

/** Shows what is on offer for as long as the page lives. */
export async function followApp() {
  let controlURL;
  let shown = { url: '', name: '' };
  let offered = new AbortController();
  for (; ; await new Promise((resume) => setTimeout(resume, 1000))) {
    if (!document.body.classList.contains('connected')) continue;
    let app = shown;
    try {
      controlURL ??= await findControlURL();
      app = await queryApp(controlURL);
    } catch (error) {
      console.info('no news of the application:', error);
    }
    if (app.url === shown.url && app.name === shown.name) continue;
    shown = app;
    offered.abort();
    offered = new AbortController();
    $('app').replaceChildren();
    const url = webURL(app.url, new URL(location.href));
    if (url) offer(url, app.name, offered.signal);
  }
}
