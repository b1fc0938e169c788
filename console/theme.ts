import { createTheme, type CSSVariablesResolver } from '@mantine/core';

const closeButtonProps = { 'aria-label': 'Close' };

export const theme = createTheme({
  primaryColor: 'indigo',
  primaryShade: 7,
  defaultRadius: 6,
  respectReducedMotion: true,
  cursorType: 'pointer',
  fontFamily: 'Inter, system-ui, sans-serif',
  fontSizes: { xs: '0.75rem', sm: '0.8125rem', md: '0.8125rem', lg: '1rem', xl: '1.375rem' },
  headings: { fontWeight: '600' },
  colors: {
    // prettier-ignore
    dark: ['#e4e6eb', '#b9bec9', '#9aa1af', '#6b7280', '#343944', '#282c35', '#20242b', '#191c22', '#121419', '#0c0e12'],
  },
  components: {
    Button: { defaultProps: { size: 'xs', variant: 'default' } },
    ActionIcon: { defaultProps: { variant: 'default', size: 30 } },
    SegmentedControl: { defaultProps: { size: 'xs' } },
    Modal: { defaultProps: { closeButtonProps } },
    Drawer: { defaultProps: { closeButtonProps, position: 'right', size: 'lg' } },
    Notification: { defaultProps: { closeButtonProps, withBorder: true } },
    Menu: {
      defaultProps: { position: 'bottom-end', shadow: 'md', withInitialFocusPlaceholder: false },
    },
    Table: { defaultProps: { verticalSpacing: 7, horizontalSpacing: 14 } },
    InputWrapper: {
      defaultProps: { inputWrapperOrder: ['label', 'input', 'description', 'error'] },
    },
  },
});

/** Mantine's default muted colours have too little contrast for small text. */
export const colorVariables: CSSVariablesResolver = () => ({
  variables: {},
  light: {
    '--mantine-color-text': '#1b1f27',
    '--mantine-color-dimmed': '#5c6470',
    '--mantine-color-placeholder': '#6b7280',
    '--mantine-color-anchor': '#3b5bdb',
    '--mantine-color-error': '#b42318',
  },
  dark: {
    '--mantine-color-placeholder': '#8b93a1',
    '--mantine-color-anchor': '#91a7ff',
    '--mantine-color-error': '#ff9b92',
  },
});
