// `npm start`: sets up, then becomes `convene up`, so that signals have one process to reach.
const { prepareCheckout } = require('./prepare-checkout');

void prepareCheckout(['runtime', 'python', 'temporal'], process.env).then(() => {
  process.argv.splice(2, 0, 'up');
  require('../bin/convene');
});
