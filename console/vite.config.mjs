import { defineConfig } from 'vite';

export default defineConfig({
  base: '/console/',
  logLevel: 'warn',
  // The API puts a fresh nonce in its place for each page that it serves.
  html: { cspNonce: 'CSP_NONCE' },
  build: {
    outDir: '../dist/console',
    emptyOutDir: true,
    // The content security policy takes fonts only from files.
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
