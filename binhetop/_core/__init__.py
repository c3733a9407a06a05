"""The numerical core: arrays in, arrays out, no pandas. Nothing here is public.

Tables are held bins x groups, so that each bin is one contiguous vector.
"""
