// One end of an app-to-app pair, at the URL in the first argument. It prints
// what it receives, and takes commands: "text WORDS", "binary HEX", "close CODE".
const readline = require('readline');
const WebSocket = require('ws');

const socket = new WebSocket(process.argv[2], { origin: 'http://app.example' });
socket.on('open', () => console.log('event: open'));
socket.on('message', (data, binary) => {
  console.log('event:', binary ? `binary ${data.toString('hex')}` : `text ${data}`);
});
socket.on('close', (code) => console.log(`event: close ${code}`));

readline.createInterface({ input: process.stdin }).on('line', (line) => {
  const [, command, argument] = line.match(/^(\w+) (.*)$/);
  if (command === 'text') socket.send(argument);
  if (command === 'binary') socket.send(Buffer.from(argument, 'hex'));
  if (command === 'close') socket.close(Number(argument));
});
