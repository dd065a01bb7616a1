// Lints the pages, the web module, the A/105 script and the peers. Run it from the project's root, as .ci/run does.
const js = require('@eslint/js');
const globals = require('globals');

module.exports = [
  js.configs.recommended,
  { rules: { eqeqeq: 'error', 'no-var': 'error', 'prefer-const': 'error' } },
  { files: ['examples/**/*.js'], languageOptions: { globals: globals.browser } },
  { files: ['a338/web/*.js', '**/*.mjs'], languageOptions: { globals: globals['shared-node-browser'] } },
  {
    // These files are joined into one scope. tsc, which reads them together, finds undefined names.
    files: ['a105/script/js/*.js'],
    languageOptions: { sourceType: 'script' },
    rules: { 'no-undef': 'off', 'no-unused-vars': ['error', { vars: 'local' }] },
  },
  { files: ['internal/rig/interop/peers/*.js'], languageOptions: { sourceType: 'commonjs', globals: globals.node } },
];
