// Lints the companion page and the peers. Run it from the project's root, as .ci/run does.
const js = require('@eslint/js');
const globals = require('globals');

module.exports = [
  js.configs.recommended,
  { rules: { eqeqeq: 'error', 'no-var': 'error', 'prefer-const': 'error' } },
  { files: ['examples/pd/page/*.js'], ignores: ['**/tracker.js'], languageOptions: { globals: globals.browser } },
  { files: ['internal/rig/interop/peers/*.js'], languageOptions: { sourceType: 'commonjs', globals: globals.node } },
];
