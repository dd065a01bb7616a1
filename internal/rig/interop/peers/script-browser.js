// Plays a receiver's browser in headless Chromium: one context for each run of an
// application, with its script injected. Each line of input is a step, as a JSON
// array of its name and arguments, and is answered with "ok" or "error: cause".
const readline = require('node:readline');
const { chromium } = require('playwright-core');

async function main() {
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  process.on('SIGTERM', () => browser.close().finally(() => process.exit()));
  const pages = new Map(); // by run
  const faults = [];

  const steps = {
    async open(run, url, script) {
      const context = await browser.newContext();
      await context.addInitScript(script);
      const page = await context.newPage();
      page.on('pageerror', (error) => error.message === 'expected' || faults.push(`uncaught ${error}`));
      pages.set(run, page);
      await page.goto(url, { waitUntil: 'commit' });
    },
    run: (run, expression) => pages.get(run).evaluate(expression),
    // Retries until the expression has this value, since the page may be loading.
    async gives(run, expression, json) {
      const page = pages.get(run);
      for (const deadline = Date.now() + 20_000; ; await page.waitForTimeout(50)) {
        const got = await page.evaluate(expression).then(JSON.stringify, String);
        if (got === json) return;
        if (Date.now() > deadline) throw new Error(`got ${got}`);
      }
    },
  };

  console.log('ready');
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [step, ...args] = JSON.parse(line);
    await steps[step](...args).catch((error) => faults.push(error.message));
    console.log(faults.length ? `error: ${JSON.stringify(faults.splice(0))}` : 'ok');
  }
  await browser.close();
}

main();
