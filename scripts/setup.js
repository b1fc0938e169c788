// `npm run setup`: all that the tests and checks need. Prints the Python that has pytest, ruff and mypy.
const { prepareCheckout } = require('./prepare-checkout');

/** Tests run on services of their own, whatever addresses the shell names. */
function prepareForTests() {
  const { CONVENE_RUNTIME_OPT_LEVEL } = process.env;
  return prepareCheckout(['runtime', 'python', 'temporal', 'test-tools'], {
    CONVENE_RUNTIME_OPT_LEVEL,
  });
}

if (require.main === module) void prepareForTests().then(({ python }) => console.log(python));

module.exports = { prepareForTests };
