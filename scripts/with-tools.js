// Runs the same setup as `npm test`, then a TypeScript program that uses test/support.
const { prepareForTests } = require('./setup');

const [program] = process.argv.splice(2, 1);

void prepareForTests().then(() => {
  require('tsx/cjs');
  require(`../${program}`);
});
