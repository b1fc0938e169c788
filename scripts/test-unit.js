// `npm run test:unit`: runs the unit tests, which need only the npm packages. Arguments go to Jest.
const { prepareCheckout } = require('./prepare-checkout');

// Worker threads load their code from dist/, so the source must be transpiled.
void prepareCheckout([], {}, ['transpile']).then(() =>
  // --selectProjects comes last, because Jest would read a path after it as another project.
  require('jest').run([...process.argv.slice(2), '--selectProjects', 'unit']),
);
