// The quiz on the TV. It uses only the objects of A/105 7 and Annex A.

/* global oipfObjectFactory, PublishURL */

import { lineReader, toLine } from './lines.js';

/** @typedef {{question: string, answers: string[], right: number}} Round */

const $ = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const maxPhones = 100;
const digitOne = 49; // the key code

const application = oipfObjectFactory.createApplicationManagerObject().getOwnerApplication(document);
const broadcast = oipfObjectFactory.createVideoBroadcastObject();
const network = oipfObjectFactory.createConfigurationObject().localSystem.networkInterfaces[0];

/** @type {Round[]} */
const rounds = await (await fetch('rounds.json')).json();
let round = 0;
let revealed = false;
/** @type {Map<string, number>} */
const votes = new Map(); // by a phone's address, or "remote"
/** @type {Map<string, (bytes: string) => void>} */
const phones = new Map(); // each one's reader, by its address

function show() {
  const { question, answers, right } = rounds[round];
  $('question').textContent = question;
  $('answers').replaceChildren(...answers.map((answer, i) => {
    const count = [...votes.values()].filter((vote) => vote === i).length;
    const item = document.createElement('li');
    item.append(answer, Object.assign(document.createElement('span'), { className: 'votes', textContent: count ? `${count} ✓` : '' }));
    item.classList.toggle('chosen', count > 0);
    item.classList.toggle('right', revealed && i === right);
    return item;
  }));
  $('note').textContent = revealed ? `It is the ${answers[right]}.` : 'Answer on your phone, or press 1, 2 or 3.';

  for (const address of phones.keys()) {
    try {
      network.sendBytes(address, toLine({ round, question, answers, chosen: votes.get(address), right: revealed ? right : undefined }));
    } catch {
      phones.delete(address); // It has gone.
    }
  }
}

/**
 * @param {string} voter
 * @param {number} answer
 */
function vote(voter, answer) {
  if (!revealed && Number.isInteger(answer) && rounds[round].answers[answer]) votes.set(voter, answer);
}

broadcast.addTriggerEventListener('2', {
  handleEvent({ status, data }) {
    const next = parseInt(data, 16);
    if (status !== 'trigger' || !rounds[next]) return;
    [round, revealed] = [next, false];
    votes.clear();
    show();
    application.show();
  },
});
broadcast.addTriggerEventListener('3', {
  handleEvent({ status }) {
    if (status !== 'trigger') return;
    revealed = true;
    show();
  },
});

const { keyset } = application.privateData;
keyset.setValue(keyset.NUMERIC);
document.addEventListener('keydown', ({ keyCode }) => {
  vote('remote', keyCode - digitOne);
  show();
});

network.onBytesReceived = (address, bytes) => {
  if (!phones.has(address) && phones.size < maxPhones) {
    phones.set(address, lineReader((message) => {
      if (message.round === round) vote(address, message.answer);
      show();
    }));
  }
  phones.get(address)?.(bytes);
};
network.setStatusYes();
new PublishURL().setAppURL(new URL('phone.html', location.href).href, 'River quiz');
