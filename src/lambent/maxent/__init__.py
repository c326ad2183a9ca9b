"""The paper's maximum-entropy estimators, and the adaptive ones.

To follow the paper, read `equations.py` and then `paper.py`. For the adaptive estimators, read
`adaptive.py`, `learning.py` and `kriging.py`. `base.py` has the interface that all share. The
package imports nothing else from Lambent.
"""
