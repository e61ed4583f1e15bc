"""Where each domain is: the bodies, and the ground that clips them and shares itself among them."""
