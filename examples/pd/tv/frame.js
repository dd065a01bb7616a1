// Runs in an application's page, and does there what a receiver's browser would.

// The remote control's presses become key events.
addEventListener('message', (event) => {
  const key = event.source === parent && event.data?.remoteKey;
  if (!key) return;
  event.stopImmediatePropagation();
  for (const type of ['keydown', 'keyup']) {
    (document.activeElement ?? document).dispatchEvent(new KeyboardEvent(type, { ...key, which: key.keyCode, bubbles: true, cancelable: true }));
  }
});

// A move to a page by its real URL goes to that page's stand-in.
Reflect.get(window, 'navigation')?.addEventListener('navigate', (/** @type {Event} */ event) => {
  const url = new URL(Reflect.get(event, 'destination').url);
  if (!url.protocol.startsWith('http') || url.hostname.endsWith('.localhost') && url.port === location.port) return;
  event.preventDefault();
  location.assign(`/.desk/open?url=${encodeURIComponent(url.href)}`);
});
