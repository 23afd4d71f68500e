from cepac._kernel import Parts as Parts
from cepac._kernel import simulate as simulate
