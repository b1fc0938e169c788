#!/usr/bin/env node
const { existsSync } = require('node:fs');
const path = require('node:path');

if (!existsSync(path.join(__dirname, '../dist/cli/main.js'))) {
  console.error('This checkout is not built yet. Run `npm start` or `npm run setup` first.');
  process.exit(1);
}
require('../dist/cli/main');
