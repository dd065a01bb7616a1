// Takes the steps of browser.js that need no page, in Node.js. An uncaught error ends it.
const readline = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');

globalThis.load = (url) => import(url);
const run = (expression) => (0, eval)(expression);

async function gives(expression, json) {
  for (const deadline = performance.now() + 20_000; ; await sleep(20)) {
    const got = JSON.stringify(await run(expression));
    if (got === json) return;
    if (performance.now() > deadline) throw new Error(`got ${got}`);
  }
}

async function main() {
  const steps = { run: async (expression) => run(expression), gives };
  console.log('ready');
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...args] = JSON.parse(line);
    console.log(await steps[name](...args).then(() => 'ok', (error) => `error: ${JSON.stringify(error.message)}`));
  }
}

main();
