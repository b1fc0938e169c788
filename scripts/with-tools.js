// Sets up as the tests do, then runs a TypeScript program that uses the tests' harness.
const { prepareForTests } = require('./setup');

const [program] = process.argv.splice(2, 1);

void prepareForTests().then(() => {
  require('tsx/cjs');
  require(`../${program}`);
});
