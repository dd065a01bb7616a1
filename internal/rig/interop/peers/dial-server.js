// A peer-dial device with one application, Quiz.
require('./loopback');
const express = require('express');
const { Server } = require('peer-dial');

const quiz = { name: 'Quiz', state: 'stopped', allowStop: true, pid: null };
const delegate = {
  getApp: (name) => (name === quiz.name ? quiz : null),
  launchApp(name, payload, done) {
    console.log('payload:', payload);
    Object.assign(quiz, { state: 'running', pid: 'run' });
    done(quiz.pid);
  },
  stopApp(name, pid, done) {
    Object.assign(quiz, { state: 'stopped', pid: null });
    done(true);
  },
};

const expressApp = express().disable('etag');
const http = expressApp.listen(0, '127.0.0.1', () => {
  const { port } = http.address();
  const server = new Server({ expressApp, port, delegate, prefix: '/dial', friendlyName: 'peer-dial TV' });
  server.on('ready', () => console.log('ready'));
  server.start();
});
