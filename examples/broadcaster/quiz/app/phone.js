// The quiz on the phone. A page cannot open TCP, so the companion that shows it
// holds the two-way connection, and the bytes pass as messages of the window.

import { lineReader, toLine } from './lines.js';

const $ = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const send = (/** @type {unknown} */ message) => parent.postMessage({ bytes: toLine(message) }, '*');

/** @param {{round: number, question: string, answers: string[], chosen?: number, right?: number}} state */
function show({ round, question, answers, chosen, right }) {
  $('question').textContent = question;
  $('answers').replaceChildren(...answers.map((answer, i) => {
    const button = document.createElement('button');
    button.textContent = answer;
    button.disabled = right !== undefined;
    button.classList.toggle('chosen', i === chosen);
    button.classList.toggle('right', i === right);
    button.onclick = () => send({ round, answer: i });
    return button;
  }));
  if (right !== undefined) $('note').textContent = chosen === right ? 'Right!' : `It is the ${answers[right]}.`;
  else $('note').textContent = chosen === undefined ? 'Tap your answer.' : 'The TV has your answer.';
}

const read = lineReader(show);
addEventListener('message', (event) => event.source === parent && read(event.data.bytes));
send({}); // The TV learns of a phone from its first bytes.
