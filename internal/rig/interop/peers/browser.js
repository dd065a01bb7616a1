// Opens the URL in the first argument in headless Chromium, at the size of a
// phone. Each line of input is a step, as a JSON array of its name and
// arguments, and is answered with "ok" or "error: cause". The page may also ask
// the origins in any further arguments.
const readline = require('node:readline');
const { chromium } = require('playwright-core');

async function main() {
  const url = new URL(process.argv[2]);
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  process.on('SIGTERM', () => browser.close().finally(() => process.exit()));
  const page = await browser.newPage({
    viewport: { width: 390, height: 844 },
    deviceScaleFactor: 2,
    isMobile: true,
    hasTouch: true,
    colorScheme: 'dark',
    locale: 'en-US',
    timezoneId: 'UTC',
    ignoreHTTPSErrors: true, // pd signs its own certificate
  });
  page.setDefaultTimeout(20_000);

  // What a sound page never does.
  const faults = [];
  page.on('pageerror', (error) => faults.push(`uncaught ${error}`));
  page.on('dialog', (dialog) => faults.push(`dialog ${dialog.message()}`) && dialog.dismiss());
  page.on('request', (request) => {
    const { protocol, origin } = new URL(request.url());
    // Chromium draws its own media controls from data: URLs.
    if (protocol !== 'data:' && ![url.origin, ...process.argv.slice(3)].includes(origin)) faults.push(`request for ${request.url()}`);
  });

  // until retries a probe until it gives what is wanted.
  async function until(probe, wanted) {
    for (const deadline = Date.now() + 20_000; ; await page.waitForTimeout(50)) {
      const got = await probe();
      if (wanted(got)) return;
      if (Date.now() > deadline) throw new Error(`got ${JSON.stringify(got)}`);
    }
  }
  const textsOf = (selector) => page.locator(selector).allTextContents();

  // Once the socket is intercepted, a test can play another receiver's habits.
  const results = new Map(); // by method
  let socket;
  async function intercept() {
    await page.routeWebSocket(/./, (route) => {
      const tv = route.connectToServer();
      route.onMessage((data) => {
        const { id, method, params } = JSON.parse(data);
        if (params?.msgType?.includes('alertingChange')) socket = route; // not the guide's
        if (results.has(method)) route.send(JSON.stringify({ jsonrpc: '2.0', id, result: results.get(method) }));
        else tv.send(data);
      });
    });
    await page.reload();
  }

  // Plays a receiver that allows one connection, and ends the "older" or the "newer" of two.
  async function allowOne(loser) {
    let held;
    await page.routeWebSocket(/./, (route) => {
      if (held && loser === 'newer') return route.close();
      held?.close();
      held = route;
      route.connectToServer();
    });
    await page.reload();
  }

  const steps = {
    texts: (selector, ...want) => until(() => textsOf(selector), (got) => JSON.stringify(got) === JSON.stringify(want)),
    match: (selector, pattern) => until(() => textsOf(selector), (got) => new RegExp(pattern).test(got.join('\n'))),
    holds: (expression) => until(() => page.evaluate(expression), (got) => got === true),
    run: (expression) => page.evaluate(expression),
    gives: (expression, json) => until(() => page.evaluate(expression), (got) => JSON.stringify(got) === json),
    clock: (time) => page.clock.setSystemTime(time),
    intercept,
    allowOne,
    answer: async (method, json) => results.set(method, JSON.parse(json)),
    notify: async (json) => socket.send(`{"jsonrpc":"2.0","method":"org.atsc.notify","params":${json}}`),
    tap: (selector) => page.tap(selector),
    screenshot: (path) => page.screenshot({ path, fullPage: true }),
  };

  await page.goto(url.href);
  console.log('ready');
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...args] = JSON.parse(line);
    await steps[name](...args).catch((error) => faults.push(error.message));
    console.log(faults.length ? `error: ${JSON.stringify(faults.splice(0))}` : 'ok');
  }
  await browser.close();
}

main();
