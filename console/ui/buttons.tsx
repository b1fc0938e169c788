import {
  Anchor,
  Button,
  Group,
  Modal,
  Stack,
  Text,
  type AnchorProps,
  type ButtonProps,
  type ElementProps,
} from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import type { ComponentProps, ReactNode } from 'react';
import { useCanWrite } from '../data/session';

type WriteButtonProps = ButtonProps &
  Pick<ComponentProps<'button'>, 'onClick' | 'type' | 'aria-label'>;

/** A button for a write action. It is disabled for read-only API keys. */
export function WriteButton({ disabled, ...props }: WriteButtonProps): ReactNode {
  const canWrite = useCanWrite();
  const title = canWrite ? undefined : 'Your key may only read';
  return <Button {...props} title={title} disabled={disabled || !canWrite} />;
}

interface ConfirmButtonProps extends WriteButtonProps {
  question: string;
  consequence: string;
  /** The label of the dialog's confirm button. */
  confirmLabel: string;
  onConfirm: () => void;
}

/** A WriteButton that asks for confirmation, for actions that cannot be undone. */
export function ConfirmButton({
  question,
  consequence,
  confirmLabel,
  onConfirm,
  ...props
}: ConfirmButtonProps): ReactNode {
  const [opened, { open, close }] = useDisclosure();
  function confirm(): void {
    close();
    onConfirm();
  }
  return (
    <>
      <WriteButton {...props} onClick={open} />
      <Modal opened={opened} onClose={close} title={question}>
        <Stack>
          <Text>{consequence}</Text>
          <Group justify="flex-end" gap={8}>
            <Button onClick={close} data-autofocus>
              Go back
            </Button>
            <Button variant="filled" color="red.9" onClick={confirm}>
              {confirmLabel}
            </Button>
          </Group>
        </Stack>
      </Modal>
    </>
  );
}

/** A button styled as a link, for actions within the page. */
export function TextButton(
  props: AnchorProps & ElementProps<'button', keyof AnchorProps>,
): ReactNode {
  return <Anchor component="button" type="button" fw={500} ta="left" {...props} />;
}
