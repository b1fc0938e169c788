// The order of lib's folders, and the ESLint rule that enforces it. The rule resolves each path, so
// it also covers `require()`, `import()` and type imports, which `no-restricted-imports` cannot.
const path = require('node:path');

/** A folder imports only from itself and the folders before it. */
const LIB_ORDER = [
  'util',
  'config',
  'process',
  'provision',
  'run',
  'records',
  'client',
  'tracing',
  'macp',
  'guard',
  'manifest',
  'scenario',
  'models',
  'scaffold',
  'hosting',
  'store',
  'temporal',
  'webhooks',
  'remote',
  'gateway',
  'session',
  'arp',
  'tools',
  'panel',
  'audit',
  'backtest',
  'scores',
  'approvals',
  'what-if',
  'notifications',
  'actions',
  'schedules',
  'mcp',
  'testing',
  'stack',
  'host-check',
  'services',
];

const LIB = path.join(__dirname, '../lib');

/**
 * The top-level folder or module of lib/ that contains `file`, or `..` if the file is outside lib/.
 * @param {string} file
 * @returns {string}
 */
function folderOf(file) {
  const [first] = path.relative(LIB, file).split(path.sep);
  return first.replace(/\.[jt]s$/, '');
}

/** @type {import('eslint').Rule.RuleModule} */
const libOrderRule = {
  meta: {
    messages: {
      unlisted: 'lib/{{own}} is not in LIB_ORDER. Add it in scripts/lib-order.js.',
      outside: 'lib/ must not import from outside lib/.',
      later: 'lib/{{own}} must not import lib/{{target}}, which comes later in LIB_ORDER.',
    },
  },
  create(context) {
    const own = folderOf(context.filename);
    if (!LIB_ORDER.includes(own)) {
      return { Program: (node) => context.report({ node, messageId: 'unlisted', data: { own } }) };
    }

    /** @param {import('eslint').Rule.Node & { value: unknown }} node */
    function check(node) {
      if (!String(node.value).startsWith('.')) return;
      const target = folderOf(path.resolve(context.filename, '..', String(node.value)));
      if (target === '..') context.report({ node, messageId: 'outside' });
      if (LIB_ORDER.indexOf(target) > LIB_ORDER.indexOf(own)) {
        context.report({ node, messageId: 'later', data: { own, target } });
      }
    }
    return {
      'Literal.source': check,
      "CallExpression[callee.name='require'] > Literal": check,
    };
  },
};

module.exports = { LIB_ORDER, libOrderRule };
