import { defineConfig } from 'vite';

export default defineConfig({
  base: '/console/',
  logLevel: 'warn',
  // The API replaces this placeholder with a new nonce in each page that it serves.
  html: { cspNonce: 'CSP_NONCE' },
  build: {
    outDir: '../dist/console',
    emptyOutDir: true,
    // The content security policy does not allow inlined fonts.
    assetsInlineLimit: 0,
    license: { fileName: 'licenses.md' },
    reportCompressedSize: false,
    chunkSizeWarningLimit: 900,
    rolldownOptions: {
      // Libraries mark files with "use client", which means nothing without server rendering.
      checks: { moduleLevelDirective: false, pluginTimings: false },
    },
  },
});
