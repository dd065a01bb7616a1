// Opens pd's TV page and its companion page, the two arguments, in headless
// Chromium. Each line of input is a step, as a JSON array of its name, a place and
// arguments, and is answered with "ok" or "error: cause". A place is "tv" or
// "phone", or "tv app" or "phone app" for the newest frame there.
const readline = require('node:readline');
const { chromium } = require('playwright-core');

async function main() {
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  process.on('SIGTERM', () => browser.close().finally(() => process.exit()));

  const faults = [];
  async function open(url, width) {
    const page = await browser.newPage({ viewport: { width, height: 620 }, colorScheme: 'dark', ignoreHTTPSErrors: true });
    page.setDefaultTimeout(20_000);
    page.on('pageerror', (error) => faults.push(`uncaught ${error}`));
    page.on('console', (message) => message.type() === 'error' && console.error(message.text()));
    await page.goto(url);
    return page;
  }
  const pages = { tv: await open(process.argv[2], 940), phone: await open(process.argv[3], 330) };

  // until retries a probe of a place, whose frame may be loading, until it gives what is wanted.
  async function until(place, probe, wanted) {
    const [name, app] = place.split(' ');
    for (const deadline = Date.now() + 20_000; ; await pages[name].waitForTimeout(50)) {
      const frame = app ? pages[name].mainFrame().childFrames().at(-1) : pages[name].mainFrame();
      const got = await (frame ? probe(frame).catch((error) => error.message) : 'no frame');
      if (JSON.stringify(got) === wanted) return;
      if (Date.now() > deadline) throw new Error(`got ${JSON.stringify(got)}`);
    }
  }

  async function screenshot(path) {
    const pictures = await Promise.all(Object.values(pages).map((page) => page.screenshot()));
    const both = await browser.newPage({ viewport: { width: 940 + 330 + 4, height: 620 } });
    const images = pictures.map((png) => `<img src="data:image/png;base64,${png.toString('base64')}">`);
    await both.setContent(`<body style="margin:0;display:flex;gap:4px;background:#586179">${images.join('')}`);
    await both.screenshot({ path });
  }

  const steps = {
    texts: (place, selector, ...want) => until(place, (frame) => frame.locator(selector).allTextContents(), JSON.stringify(want)),
    gives: (place, expression, json) => until(place, (frame) => frame.evaluate(expression), json),
    click: (place, selector) => until(place, (frame) => frame.click(selector, { timeout: 5000 }).then(() => true), 'true'),
    screenshot,
  };

  console.log('ready');
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...args] = JSON.parse(line);
    await steps[name](...args).catch((error) => faults.push(error.message));
    console.log(faults.length ? `error: ${JSON.stringify(faults.splice(0))}` : 'ok');
  }
  await browser.close();
}

main();
