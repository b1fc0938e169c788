// `npm run setup`: installs everything that the tests and checks need, and prints the path of the
// Python interpreter that has pytest, ruff and mypy.
const { prepareCheckout } = require('./prepare-checkout');

/** Ignores service addresses in the environment, because the tests start their own services. */
function prepareForTests() {
  const { CONVENE_RUNTIME_OPT_LEVEL } = process.env;
  return prepareCheckout(['runtime', 'python', 'temporal', 'test-tools'], {
    CONVENE_RUNTIME_OPT_LEVEL,
  });
}

if (require.main === module) void prepareForTests().then(({ python }) => console.log(python));

module.exports = { prepareForTests };
