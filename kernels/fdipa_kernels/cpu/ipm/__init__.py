"""The passes of the interior-point method over its vectors, the ratio test among them."""
