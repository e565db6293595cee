"""Runs put to use: one scenario under its controllers, a sweep over keys, and hosting capacity.

A sweep or a hosting study packs its scenario into bundles (`packer`), hands them to other processes (`workers`), and
saves its tables (`study_folder`). What a worker does is in `sweep_run` and `hosting_search`.
"""
