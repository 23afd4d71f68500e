from cepac._kernel import simulate as simulate
