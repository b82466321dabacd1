"""What nrq-cvq and ncp-vq share. Each turns its own settings into a `Recipe`, and the rest is common.

plane -> less its mean -> whiten -> quadtree means -> cascaded VQ -> bits
                            ^                              |
                            +--------- synthesis <---------+   (the loop is closed unless --paper is given)
"""
